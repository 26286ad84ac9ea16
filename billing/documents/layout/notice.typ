// A notice of rates, or a year's summary. Every word and figure comes from data.json, as a string.
#import "style.typ": *

#let (utility, notice) = json("data.json")
#set document(title: notice.title + ": " + notice.schedule, author: utility.name)
#set page(paper: "us-letter", margin: (x: 0.9in, y: 0.75in), numbering: "1")
#set text(font: fonts(), size: 10pt, fill: ink, lang: notice.language, hyphenate: false)
#show heading: set text(weight: 600, fill: rgb(utility.colours.brand))
#show heading.where(level: 1): set text(size: 20pt)
#show heading.where(level: 2): set text(size: 11.5pt)

#bold(size: 12pt, utility.name) \
#quiet((..utility.address, ..utility.contact).join(" · "))

#heading(level: 1, notice.title)
#bold(size: 12pt, wrapped(notice.schedule, longest: 50))

#notice.intro

#for part in notice.tables {
  heading(level: 2, wrapped(part.heading, longest: 50))
  let figures = part.columns.len() - 1
  table(
    columns: (1fr, ..(1.15in,) * figures),
    align: (left, ..(right,) * figures),
    inset: (x: 0pt, y: 4pt),
    stroke: (bottom: rule, rest: none),
    table.header(..part.columns.map(quiet)),
    ..part.rows.flatten().map(wrapped),
  )
  if part.note != "" { block(above: 6pt, quiet(part.note)) }
}
