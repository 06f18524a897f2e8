// Markup from the server, whose named lists, fields and buttons report what the user does with them.

function renderForm({model}) {
  const box = element("div")
  const send = (control) => model.send_msg({name: control.name, value: control.value})
  const isTyped = (control) => control?.tagName === "INPUT" && control.value !== control.defaultValue
  let drawing = false

  // The focus, what is half typed and the place that the user has scrolled to all outlast new markup.
  follow(model, ["markup", "revision"], () => {
    const active = box.querySelector(":focus"), scrolled = box.querySelector(".scroll")?.scrollLeft
    drawing = true
    box.innerHTML = model.markup
    drawing = false
    if (scrolled) box.querySelector(".scroll")?.scrollTo(scrolled, 0)
    const again = active && [...box.querySelectorAll("input, select")].find(({name}) => name === active.name)
    if (!again) return
    again.focus({preventScroll: true})
    if (isTyped(active)) again.value = active.value
    else again.select?.()
  })

  const commit = ({target}) => {
    if (drawing || !isTyped(target)) return
    target.defaultValue = target.value
    send(target)
  }
  box.addEventListener("focusout", commit)
  box.addEventListener("keydown", (event) => event.key === "Enter" && commit(event))
  box.addEventListener("change", ({target}) => target.tagName === "SELECT" && send(target))
  box.addEventListener("click", ({target}) => target.closest("button") && send(target.closest("button")))
  return box
}
