// What frames the charges: who, how much, by when, how to pay, and the stub.
#import "style.typ": *

#let stub-height = 1.9in
#let side = 2.3in

#let facts(rows) = {
  let is-short = rows.all(((name, value)) => fits(name, 1.05in, 9pt) and fits(value, 1.15in, 9pt))
  grid(
    columns: (if is-short { 1.05in } else { auto }, 1fr),
    rows: if is-short { line-of(9pt) } else { auto },
    gutter: 5pt,
    align: (left, right),
    ..rows.map(((name, value)) => (text(fill: muted, name), wrapped(value, longest: 18))).flatten(),
  )
}

#let identity(utility, height) = {
  let words = fitted(
    {
      bold(size: 1.7em, fill: rgb(utility.colours.brand), wrapped(utility.name))
      linebreak()
      text(fill: muted, lines((utility.address.join(", "), utility.contact.join(" · ")).filter(it => it != none)))
    },
    if utility.has_logo { 2.7in } else { 4.6in }, height, 8.5pt,
  )
  place(top + left, block(width: 4.6in, if utility.has_logo {
    grid(columns: (auto, 1fr), gutter: 10pt, pdf.artifact(image("logo.jpg", height: 0.55in)), words)
  } else { words }))
}

#let is-modest(summary) = (..summary.rows, summary.total).all(((_, amount)) => amount.len() <= 10)

#let has-one-line-rows(summary) = is-modest(summary) and summary.rows.all(((label, _)) => fits(label, 1.6in, 9pt))

#let summary(summary, with-total: true) = table(
  columns: (1fr, if is-modest(summary) { 0.6in } else { auto }),
  rows: if has-one-line-rows(summary) { line-of(9pt) + 6pt } else { auto },
  align: (left, right),
  inset: (x: 0pt, y: 3pt),
  stroke: (bottom: rule),
  table.header(..summary.columns.map(quiet)),
  ..summary.rows.flatten().map(wrapped),
  ..if with-total { summary.total.map(bold) },
  table.hline(stroke: none),
)

// Only the address comes within the window's reach: 2.25 to 3.625 in down, and 5.375 in across.
#let masthead(statement, utility) = block(width: 100%, height: 3.65in - top-margin, below: 0pt, {
  identity(utility, if statement.chart == none { 1.2in } else { 0.6in })
  place(top + right, block(width: side, {
    show heading: set text(size: 14pt, fill: ink)
    heading(level: 1, statement.title)
    facts(statement.facts)
  }))
  addressed((statement.name, ..statement.address), utility.envelope)
  place(bottom + right, dy: -0.05in, block(width: side, {
    set align(left)
    if statement.summary.is_short { summary(statement.summary, with-total: false) }
    block(width: 100%, above: 4pt, fill: rgb(utility.colours.tint), radius: 6pt, inset: 8pt, {
      set par(spacing: 6pt)
      let due = statement.due
      par(due.label)
      par(bold(size: if due.amount.len() > 11 { 17pt } else { 22pt }, fill: rgb(utility.colours.brand), due.amount))
      par(bold(due.when))
    })
  }))
  if statement.chart != none {
    place(top + left, dy: 0.7in, chart(statement.chart, utility.colours, level: 2))
  }
})

#let notice(title, words) = block(
  width: 100%,
  fill: rgb("#fdf5e2"),
  stroke: (left: 2.5pt + rgb("#a86a00")),
  inset: 5pt,
  spacing: 4pt,
  [#bold(title + ".") #wrapped(words, longest: 60)],
)

#let help(sections, linked) = block(above: 9pt, grid(columns: (1fr, 1fr), column-gutter: 0.3in, ..sections.map(section => {
  set text(size: 8.5pt)
  set par(spacing: 0.5em)
  show heading: set text(size: 9pt)
  show heading: set block(below: 4pt)
  heading(level: 2, section.heading)
  for (words, value, url) in section.items {
    let shown = bold(wrapped(value, longest: 50))
    par[#wrapped(words, longest: 50) #if linked and url != "" { link(url, shown) } else { shown }]
  }
})))

#let stub(statement, utility) = block(
  width: 100%,
  height: stub-height,
  stroke: (top: (paint: muted, thickness: 0.6pt, dash: "dashed")),
  inset: (top: 9pt),
  {
    set align(top)
    let stub = statement.stub
    grid(
      columns: (1fr, 2.6in),
      rows: 1.3in,
      column-gutter: 0.3in,
      {
        heading(level: 2, stub.heading)
        par(quiet(stub.hint))
        fitted-lines((statement.name,), 3.2in, 0.15in, 9pt)
        if stub.qr != "" {
          place(top + right, stack(
            spacing: 5pt,
            image(bytes(stub.qr), format: "svg", width: 0.8in, alt: stub.scan),
            box(width: 0.8in, align(center, text(size: 7pt, stub.scan))),
          ))
        }
        place(top + left, dx: 1in - margin, dy: 0.66in, {
          block(below: 5pt, quiet(stub.pay_to))
          fitted(lines((utility.name, ..utility.address)), 3in, 0.65in, 10pt)
        })
      },
      {
        facts((..stub.facts, stub.due))
        block(width: 100%, height: 28pt, stroke: 0.6pt + muted, radius: 3pt, inset: 4pt, quiet(stub.enclosed))
      },
    )
    let (svg, modules) = stub.bar_code
    place(bottom + left, image(
      bytes(svg), format: "svg", width: calc.min(modules * 0.0125in, 3.2in), height: 0.26in, fit: "stretch",
      alt: stub.scan_line,
    ))
    // Ten characters an inch, which is what a bank's reader expects.
    let pitch = calc.min(0.1in, 3.8in / stub.scan_line.len())
    place(bottom + right, text(font: "DejaVu Sans Mono", size: pitch / 0.602, fill: black, stub.scan_line))
  },
)

#let front(statement, utility) = {
  masthead(statement, utility)
  place(bottom, float: true, clearance: 6pt, stub(statement, utility))
  for (title, words) in statement.notices { notice(title, words) }
  if statement.summary.note != "" { block(spacing: 5pt, statement.summary.note) }
  if not statement.summary.is_short {
    heading(level: 2, statement.summary.heading)
    summary(statement.summary)
  }
}
