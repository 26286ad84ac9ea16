// The first page: who, how much, by when, and the stub.
#import "style.typ": *

#let stub-height = 2.2in

#let lines(texts) = texts.map(words => wrapped(words, longest: 36)).join(linebreak())

#let facts(rows) = grid(
  columns: (auto, 1fr),
  gutter: 6.5pt,
  align: (left, right),
  ..rows.map(((name, value)) => (text(fill: muted, name), wrapped(value, longest: 18))).flatten(),
)

// The address shows in a No. 10 window (4.5 by 1.125 in, 0.875 from the left and 0.5 from the
// bottom) when the sheet is folded in three. Nothing else comes near it.
#let masthead(statement, utility) = block(width: 100%, height: 3.25in - top-margin, below: 0pt, {
  let (brand, tint) = (rgb(utility.colours.brand), rgb(utility.colours.tint))
  let identity = fitted(
    {
      bold(size: 1.7em, fill: brand, wrapped(utility.name))
      linebreak()
      text(fill: muted, lines((utility.address.join(", "), utility.contact.join(" · ")).filter(it => it != none)))
    },
    if utility.has_logo { 2.6in } else { 4.5in }, 1.1in, 9pt,
  )
  place(top + left, block(width: 4.5in, if utility.has_logo {
    grid(columns: (auto, 1fr), gutter: 10pt, pdf.artifact(image("logo.jpg", height: 0.6in)), identity)
  } else { identity }))
  place(top + right, block(width: 2.3in, {
    show heading: set text(size: 15pt, fill: ink)
    heading(level: 1, statement.title)
    v(3pt)
    facts(statement.facts)
  }))
  place(top + left, dx: 1in - margin, dy: 2.2in - top-margin, {
    fitted(lines((statement.name, ..statement.address)), 3.4in, 0.8in, 10.5pt)
  })
  place(bottom + right, dy: -0.15in, block(width: 2.3in, fill: tint, radius: 6pt, inset: 13pt, {
    set align(left)
    set par(spacing: 9pt)
    let due = statement.due
    par(due.label)
    par(bold(size: if due.amount.len() > 11 { 18pt } else { 26pt }, fill: brand, due.amount))
    par(bold(due.when))
  }))
})

#let notice(title, words) = block(
  width: 100%,
  fill: rgb("#fdf5e2"),
  stroke: (left: 2.5pt + rgb("#a86a00")),
  inset: 8pt,
  spacing: 6pt,
  [#bold(title + ".") #wrapped(words, longest: 60)],
)

#let summary(summary) = {
  heading(level: 2, summary.heading)
  table(
    columns: (1fr, auto),
    align: (left, right),
    stroke: (_, y) => (bottom: if y == summary.rows.len() { 0.8pt + ink } else if y < summary.rows.len() { rule }),
    table.header(..summary.columns.map(quiet)),
    ..summary.rows.flatten(),
    ..summary.total.map(bold.with(size: 11pt)),
  )
  block(above: 4pt, quiet(wrapped(summary.note, longest: 40)))
}

#let help(sections) = for section in sections {
  heading(level: 2, section.heading)
  for (words, value) in section.items {
    par[#wrapped(words, longest: 50) #bold(wrapped(value, longest: 50))]
  }
}

#let stub(statement, utility) = block(
  width: 100%,
  height: stub-height,
  stroke: (top: (paint: muted, thickness: 0.6pt, dash: "dashed")),
  inset: (top: 12pt),
  {
    set align(top)
    let stub = statement.stub
    grid(
      columns: (1fr, 2.6in),
      column-gutter: 0.4in,
      {
        heading(level: 2, stub.heading)
        par(quiet(stub.hint))
        v(4pt)
        fitted(wrapped(statement.name), 3.2in, 0.3in, 9.5pt)
        if stub.qr != "" {
          place(top + right, stack(
            spacing: 5pt,
            image(bytes(stub.qr), format: "svg", width: 0.8in, alt: stub.scan),
            box(width: 0.8in, align(center, text(size: 7pt, stub.scan))),
          ))
        }
        place(top + left, dx: 1in - margin, dy: 0.92in, {
          block(below: 7pt, quiet(stub.pay_to))
          fitted(lines((utility.name, ..utility.address)), 3.4in, 0.85in, 10.5pt)
        })
      },
      {
        facts((..stub.facts, stub.due))
        v(6pt)
        block(width: 100%, height: 32pt, stroke: 0.6pt + muted, radius: 3pt, inset: 5pt, quiet(stub.enclosed))
      },
    )
  },
)

#let front(statement, utility) = {
  masthead(statement, utility)
  place(bottom, float: true, clearance: 8pt, stub(statement, utility))
  for (title, words) in statement.notices { notice(title, words) }
  block(above: 12pt, grid(
    columns: (1fr, 1fr),
    column-gutter: 0.4in,
    summary(statement.summary), help(statement.help),
  ))
  if statement.chart != none { chart((..statement.chart, level: 2), utility.colours) }
}
