#let ink = rgb("#17232e")
#let muted = rgb("#4f5d69")
#let rule = 0.5pt + rgb("#ccd4db")
#let margin = 0.65in
#let top-margin = 0.55in

#let bold = text.with(weight: 600)
#let quiet = text.with(size: 8.5pt, fill: muted)

// Lets a word too long for its column break anywhere, rather than run off the page.
#let wrapped(words, longest: 24) = if words.len() <= longest { words } else {
  words.replace(regex("\\S{" + str(longest) + ",}"), found => found.text.clusters().join("\u{200b}"))
}

// Shrinks text until it fits a space that cannot grow, such as an envelope's window. The width is absolute.
#let fitted(body, width, height, size) = context {
  let at(size) = block(width: width, text(size: size, body))
  let size = size
  while size > 4pt and measure(at(size)).height > height { size -= 0.5pt }
  at(size)
}

#let chart(chart, colours, height: 46pt) = block(breakable: false, above: 16pt, {
  heading(level: chart.level, chart.heading)
  let slot = 100% / 13
  figure(alt: chart.alt, block(width: 100%, height: height + 23pt, pdf.artifact({
    set text(size: 8pt, fill: muted)
    for (at, bar) in chart.bars.enumerate() {
      let tall = height * bar.percent / 100
      let centred(body, dy) = place(top + center, dx: slot * (at - 6), dy: dy, body)
      centred(if bar.current { bold(fill: ink, bar.figure) } else { bar.figure }, height + 2pt - tall)
      let fill = rgb(if bar.current { colours.brand } else { colours.mid })
      centred(rect(width: 24pt, height: tall, fill: fill), height + 11pt - tall)
      centred(bar.label, height + 16pt)
    }
    place(top + left, dy: height + 11pt, line(length: 100%, stroke: rule))
  })))
  block(above: 7pt, quiet(chart.note))
})
