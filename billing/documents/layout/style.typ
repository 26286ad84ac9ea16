#let ink = rgb("#17232e")
#let muted = rgb("#4f5d69")
#let rule = 0.5pt + rgb("#ccd4db")
#let margin = 0.65in
#let top-margin = 0.5in

// The second has Chinese, Japanese and Korean, in the shapes of the language.
#let fonts(language: "zh") = ("Source Sans Pro", if language == "ko" { "Noto Sans CJK KR" } else { "Noto Sans CJK SC" })

#let bold = text.with(weight: 600)
#let quiet = text.with(size: 8pt, fill: muted)

// A function of its own, so that Typst remembers each pattern instead of compiling it again.
#let long-word(length) = regex("\\S{" + str(length) + ",}")

// Lets a word too long for its column break anywhere, rather than run off the page.
#let wrapped(words, longest: 24) = if words.len() <= longest { words } else {
  words.replace(long-word(longest), found => found.text.clusters().join("\u{200b}"))
}

#let lines(texts) = texts.map(words => wrapped(words, longest: 36)).join(linebreak())

// Shrinks text until it fits a space that cannot grow, such as an envelope's window. The width is absolute.
#let fitted(body, width, height, size) = context {
  let at(size) = block(width: width, text(size: size, body))
  let size = size
  while size > 4pt and measure(at(size)).height > height { size -= 0.5pt }
  at(size)
}

// Typst lays text out once more for each `measure` and each `auto` size, so what surely fits gets a set size.
// No letter is wider than 0.58 em for each of its bytes, except these, which stay below 0.88.
#let wide-letter = regex("[A-Zmw@%&]")
#let fits(words, width, size) = {
  let ems = 0.88 * words.len() - 0.3 * words.replace(wide-letter, "").len()
  ems * size <= width and "\n" not in words
}
#let line-of(size) = 0.66 * size
#let column-of(figures, width, most-bytes) = if figures.all(it => it.len() <= most-bytes) { width } else { auto }

#let fitted-lines(texts, width, height, size) = {
  if texts.all(words => fits(words, width, size)) and texts.len() * 1.12 * size <= height {
    block(width: width, text(size: size, lines(texts)))
  } else {
    fitted(lines(texts), width, height, size)
  }
}

// The address, where it shows in the envelope's window, and the marks at which the sheet is folded.
#let addressed(texts, envelope) = {
  let (x, y, width, height) = envelope.address.map(inches => inches * 1in)
  place(top + left, dx: x - margin + 1pt, dy: y - top-margin, {
    set text(top-edge: 0.9em, bottom-edge: -0.22em)
    set par(leading: 0pt)
    fitted-lines(texts, width - 1pt, height, 10pt)
  })
  for fold in envelope.folds {
    for side in (0.25in, 8.05in) {
      place(top + left, dx: side - margin, dy: fold * 1in - top-margin, line(length: 0.2in, stroke: 0.5pt + muted))
    }
  }
}

#let chart(chart, colours, level: 3, height: 24pt) = block(breakable: false, width: 4.6in, {
  {
    show heading: set text(size: 9pt)
    show heading: set block(above: 8pt, below: 4pt)
    heading(level: level)[#chart.heading #h(4pt) #quiet(size: 7.5pt, weight: 400, chart.note)]
  }
  let slot = 100% / 13
  figure(alt: chart.alt, block(width: 100%, height: height + 25pt, pdf.artifact({
    set text(size: 7pt, fill: muted)
    set par(leading: 2pt)
    for (at, bar) in chart.bars.enumerate() {
      let tall = height * bar.percent / 100
      let dx = slot * (at - 6)
      let fill = rgb(if bar.current { colours.brand } else { colours.mid })
      let figure = if bar.current { bold(fill: ink, bar.figure) } else { bar.figure }
      place(top + center, dx: dx, dy: height + 1pt - tall, figure)
      place(top + center, dx: dx, dy: height + 8pt - tall, rect(width: 17pt, height: tall, fill: fill))
      place(top + center, dx: dx, dy: height + 11pt, bar.label.replace(" ", "\n"))
    }
    place(top + left, dy: height + 8pt, line(length: 100%, stroke: rule))
  })))
})
