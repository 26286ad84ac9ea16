// The pages after the first: each service's reads, lines and corrections.
#import "style.typ": *

#let ruled(columns, heads, rows, total: none, align: (left, right, right, right)) = table(
  columns: columns,
  align: align,
  inset: (x, _) => (left: if x > 0 { 12pt } else { 0pt }, right: 0pt, y: 5pt),
  stroke: (_, y) => (bottom: if y < rows.len() or total == none { rule } else if y == rows.len() { 0.8pt + ink }),
  table.header(..heads.map(quiet)),
  ..rows.flatten(),
  ..if total != none { total.map(bold) },
)

#let charge(label, explanation, ..figures) = (
  table.cell(breakable: explanation.len() > 1500, {
    bold(wrapped(label, longest: 40))
    if explanation != "" { linebreak() + quiet(wrapped(explanation, longest: 40)) }
  }),
  ..figures.pos().map(wrapped),
)

#let bill(bill, colours) = {
  block(sticky: true, above: 14pt, below: 5pt)[#bold(size: 10.5pt, bill.period) #h(5pt) #quiet(bill.about)]
  if "cancelled" in bill {
    par(bill.cancelled)
    return
  }
  if bill.changes != () {
    block(fill: rgb("#fdf5e2"), radius: 4pt, inset: (x: 9pt, y: 3pt), breakable: bill.changes.len() > 20, {
      let rows = bill.changes.slice(0, -1).map(row => row.map(wrapped))
      ruled((1fr, auto, auto, auto), bill.change_columns, rows, total: bill.changes.last())
    })
  }
  let reads = bill.reads.map(read => read.map(wrapped))
  if reads != () {
    block(sticky: reads.len() < 10, ruled((1fr, 1.6fr, 1.9fr, 1.3fr), bill.read_columns, reads, align: (left, left, left, right)))
  }
  let (name, amount) = bill.total
  ruled((1fr, 1.35in, 0.85in, 1in), bill.columns, bill.lines.map(line => charge(..line)), total: (name, "", "", amount))
}

#let charges(statement, colours) = {
  {
    show heading: set text(size: 15pt, fill: ink)
    heading(level: 2, statement.words.details)
  }
  for service in statement.services {
    heading(level: 3)[#wrapped(service.heading, longest: 50) #h(5pt) #quiet(weight: 400, service.number)]
    for each in service.bills { bill(each, colours) }
    if service.chart != none { chart((..service.chart, level: 4), colours) }
  }
}
