// Lays out the statements in data.json. Every word and figure comes from there, as a string.
#import "style.typ": *
#import "front.typ": front, help, stub-height
#import "charges.typ": charges

#let data = json("data.json")
#let first = data.statements.first()
#let (year, month, day) = first.date

#set document(
  title: first.document_title,
  author: data.utility.name,
  date: datetime(year: year, month: month, day: day),
)
#set page(paper: "us-letter", margin: (x: margin, top: top-margin, bottom: 0.55in), footer-descent: 30%)
#set text(font: fonts(), size: 9pt, fill: ink, lang: first.language, hyphenate: false)
#set par(leading: 0.5em, spacing: 0.7em)
#set table(stroke: none, inset: (x: 0pt, y: 4.5pt))
#show heading: set text(size: 10pt, weight: 600, fill: rgb(data.utility.colours.brand))
#show heading: set block(above: 10pt, below: 6pt)

#for statement in data.statements {
  let end = label("end-" + str(statement.id))
  let words = statement.words
  set text(lang: statement.language)
  {
    set page(footer: context {
      set text(size: 7pt, fill: muted)
      let last = counter(page).at(end).first()
      [#words.footer #h(1fr) #words.page #counter(page).get().first() #words.of #last]
    })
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
    [#metadata(none)#end]
  }
  if data.two_sided { pagebreak(weak: true, to: "odd") }
}
