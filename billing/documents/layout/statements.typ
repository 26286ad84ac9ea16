// Lays out the statements in data.json. Every word and figure comes from there, as a string.
#import "style.typ": *
#import "front.typ": front, help, stub-height
#import "charges.typ": charges

#let data = json("data.json")
#let first = data.statements.first()

#let properties(statement) = {
  let (year, month, day) = statement.date
  set document(
    title: statement.document_title,
    author: data.utility.name,
    date: datetime(year: year, month: month, day: day),
  )
  metadata(none)
}

#let footer = context {
  let opening = query(selector(<opening>).before(here())).last()
  let end = query(selector(<end>).after(opening.location())).first()
  let words = opening.value
  let last = counter(page).at(end.location()).first()
  set text(size: 7pt, fill: muted)
  [#words.footer #h(1fr) #words.page #counter(page).get().first() #words.of #last]
}

// Typst reuses a piece's layout only under equal styles, so none of these may hold a statement's own words.
#set page(paper: "us-letter", margin: (x: margin, top: top-margin, bottom: 0.55in), footer-descent: 30%)
#set text(font: fonts(), size: 9pt, fill: ink, lang: first.language, hyphenate: false)
#set par(leading: 0.5em, spacing: 0.7em)
#set table(stroke: none, inset: (x: 0pt, y: 4.5pt))
#show heading: set text(size: 10pt, weight: 600, fill: rgb(data.utility.colours.brand))
#show heading: set block(above: 10pt, below: 6pt)

#for (at, statement) in data.statements.enumerate() {
  set text(lang: statement.language)
  {
    set page(footer: footer)
    if at == 0 { properties(statement) }
    [#metadata(statement.words)<opening>]
    counter(page).update(1)
    front(statement, data.utility)
    if statement.is_long {
      help(statement.help, data.linked)
      // The back of the stub stays empty, since it is torn off.
      if data.two_sided {
        pagebreak()
        place(bottom, float: true, block(height: stub-height))
      }
      charges(statement, data.utility.colours)
    } else {
      charges(statement, data.utility.colours)
      help(statement.help, data.linked)
    }
    [#metadata(none)<end>]
  }
  if data.two_sided { pagebreak(weak: true, to: "odd") }
}
