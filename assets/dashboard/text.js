function renderText({model, el}) {
  const box = document.createElement("div")
  const draw = () => {
    // What the user has unfolded stays unfolded.
    const open = [...box.querySelectorAll("details[open]")].map((fold) => fold.className)
    box.innerHTML = model.markup
    for (const fold of box.querySelectorAll("details")) fold.open ||= open.includes(fold.className)
  }
  model.on("markup", draw)
  draw()
  return box
}
