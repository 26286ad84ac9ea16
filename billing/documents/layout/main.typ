// Lays out the statements in data.json. Every word and figure comes from there, as a string.
#import "style.typ": *
#import "front.typ": front, stub-height
#import "charges.typ": charges

#let data = json("data.json")
#let first = data.statements.first()
#let (year, month, day) = first.date

#set document(
  title: first.document_title,
  author: data.utility.name,
  date: datetime(year: year, month: month, day: day),
)
#set page(paper: "us-letter", margin: (x: margin, top: top-margin, bottom: 0.65in), footer-descent: 35%)
#set text(font: "Source Sans Pro", size: 9.5pt, fill: ink, lang: first.language, hyphenate: false)
#set par(leading: 0.5em, spacing: 0.7em)
#set table(stroke: none, inset: (x: 0pt, y: 4.5pt))
#show heading: set text(size: 11pt, weight: 600, fill: rgb(data.utility.colours.brand))
#show heading: set block(above: 16pt, below: 7pt)

#for statement in data.statements {
  let end = label("end-" + str(statement.id))
  let words = statement.words
  set text(lang: statement.language)
  {
    set page(footer: context {
      set text(size: 8pt, fill: muted)
      let last = counter(page).at(end).first()
      [#words.footer #h(1fr) #words.page #counter(page).get().first() #words.of #last]
    })
    counter(page).update(1)
    front(statement, data.utility)
    if statement.services.len() > 0 {
      pagebreak()
      // The back of the stub stays empty, since it is torn off.
      if data.two_sided { place(bottom, float: true, block(height: stub-height)) }
      charges(statement, data.utility.colours)
    }
    [#metadata(none)#end]
  }
  if data.two_sided { pagebreak(weak: true, to: "odd") }
}
