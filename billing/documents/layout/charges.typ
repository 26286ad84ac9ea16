// Each service's reads, lines and corrections.
#import "style.typ": *

#let padding = 2.8pt

#let ruled(columns, heads, rows, total, align, heights: auto) = table(
  columns: columns,
  rows: heights,
  align: align,
  inset: ((x: 0pt, y: padding),) + ((left: 7pt, right: 0pt, y: padding),) * (columns.len() - 1),
  stroke: (bottom: rule),
  table.header(..heads),
  ..rows.flatten(),
  ..total,
  table.hline(stroke: none),
)

#let row(size, words, most-bytes) = sized(line-of(size) + 2 * padding, (words,), most-bytes)

#let charge(label, explanation, ..figures) = (
  wrapped(label, longest: 26),
  table.cell(breakable: explanation.len() > 1500, quiet(size: 7.5pt, wrapped(explanation, longest: 40))),
  ..figures.pos().map(wrapped),
)

#let read(names, values) = (table.cell(colspan: 5, text(size: 8pt, {
  names.zip(values).map(((name, value)) => [#quiet(name) #wrapped(value)]).join(h(1fr))
})),)

#let bill(bill, name, colours) = block(above: 6pt, below: 0pt, {
  let title = [#bold(size: 9.5pt, fill: rgb(colours.brand), wrapped(name, longest: 50)) #h(3pt) #bill.period]
  if "cancelled" in bill {
    par[#title #quiet(bill.about)]
    par(bill.cancelled)
    return
  }
  let (label, amount) = bill.total
  let quantities = sized(0.8in, bill.lines.map(line => line.at(2)), 12)
  let prices = sized(0.6in, bill.lines.map(line => line.at(3)), 8)
  ruled(
    (1.5in, 1fr, quantities, prices, 0.85in),
    (table.cell(colspan: 2, title), ..bill.columns.slice(1).map(quiet)),
    bill.reads.map(read.with(bill.read_columns)) + bill.lines.map(line => charge(..line)),
    (table.cell(colspan: 4)[#quiet(bill.about) #h(1fr) #bold(label)], bold(amount)),
    (left, left, right, right, right),
    heights: (
      if auto in (quantities, prices) { auto } else { row(9.5pt, name + bill.period, 60) },
      ..bill.reads.map(values => row(8pt, (bill.read_columns + values).join(), 105)),
      ..bill.lines.map(((label, explanation, ..)) => if label.len() > 22 { auto } else { row(8.5pt, explanation, 55) }),
      if amount.len() > 12 { auto } else { row(8.5pt, bill.about + label, 85) },
    ),
  )
  if bill.changes != () {
    block(above: 3pt, fill: rgb("#fdf5e2"), radius: 4pt, inset: (x: 9pt, y: 3pt), breakable: bill.changes.len() > 20, {
      let rows = bill.changes.slice(0, -1).map(row => row.map(wrapped))
      let heads = bill.change_columns.map(quiet)
      ruled((1fr, auto, auto, auto), heads, rows, bill.changes.last().map(bold), (left, right, right, right))
    })
  }
})

#let charges(statement, colours) = {
  set text(size: 8.5pt)
  set par(leading: 0.4em)
  show heading: set text(fill: ink)
  show heading: set block(above: 9pt, below: 4pt)
  let place = none
  for service in statement.services {
    if service.place != place { heading(level: 2, wrapped(service.place, longest: 50)) }
    place = service.place
    for each in service.bills {
      bill((..each, about: service.number + " · " + each.about), service.name, colours)
    }
    if service.chart != none { block(above: 8pt, chart(service.chart, colours)) }
  }
}
