// Each service's reads, lines and corrections.
#import "style.typ": *

#let padding = 2.8pt
#let gap = 7pt
// The five columns, while the figures are short.
#let widths = (label: 1.5in, explanation: 3.45in, quantity: 0.8in, price: 0.6in, amount: 0.85in)

#let ruled(columns, heads, rows, total, align, heights: auto) = table(
  columns: columns,
  rows: heights,
  align: align,
  inset: ((x: 0pt, y: padding),) + ((left: gap, right: 0pt, y: padding),) * (columns.len() - 1),
  stroke: (bottom: rule),
  table.header(..heads),
  ..rows.flatten(),
  ..total,
  table.hline(stroke: none),
)

#let row-height(size, is-one-line) = if is-one-line { line-of(size) + 2 * padding } else { auto }

#let charge-height(line) = row-height(8.5pt, {
  let sizes = (8.5pt, 7.5pt, 8.5pt, 8.5pt, 8.5pt)
  line.zip(widths.values(), sizes).all(((words, width, size)) => fits(words, width - gap, size))
})

#let row-heights(bill, name) = {
  let across = widths.values().sum()
  let (label, amount) = bill.total
  let total-fits = fits(amount, widths.amount - gap, 8.5pt)
  (
    row-height(9.5pt, fits(name + " " + bill.period, widths.label + widths.explanation, 9.5pt)),
    ..bill.reads.map(values => row-height(8pt, fits((bill.read_columns + values).join(" "), across, 8pt))),
    ..bill.lines.map(charge-height),
    row-height(8.5pt, total-fits and fits(bill.about + " " + label, across - widths.amount, 8.5pt)),
  )
}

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
  let quantities = column-of(bill.lines.map(line => line.at(2)), widths.quantity, 12)
  let prices = column-of(bill.lines.map(line => line.at(3)), widths.price, 8)
  ruled(
    (widths.label, 1fr, quantities, prices, widths.amount),
    (table.cell(colspan: 2, title), ..bill.columns.slice(1).map(quiet)),
    bill.reads.map(read.with(bill.read_columns)) + bill.lines.map(line => charge(..line)),
    (table.cell(colspan: 4)[#quiet(bill.about) #h(1fr) #bold(label)], bold(amount)),
    (left, left, right, right, right),
    heights: if auto in (quantities, prices) { auto } else { row-heights(bill, name) },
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
