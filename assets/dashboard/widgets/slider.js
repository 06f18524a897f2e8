function renderSlider({model}) {
  const input = element("input", {type: "range"}), name = element("span"), shown = element("b")
  const caption = element("p", {}, name, shown), box = element("div", {className: "slider"}, caption, input)
  const showValue = () => {
    shown.textContent = model.show_value ? input.value : ""
    input.style.setProperty("--filled", `${100 * (input.value - model.start) / (model.end - model.start)}%`)
  }
  follow(model, ["label", "show_label"], () => {
    input.ariaLabel = name.textContent = model.label
    caption.hidden = !(model.show_label && model.label)
  })
  const enter = entries(model, ["start", "end", "step", "value"], () => {
    Object.assign(input, {min: model.start, max: model.end, step: model.step, value: model.value})
    showValue()
  })
  input.oninput = () => {
    showValue()
    enter({value: input.valueAsNumber})
  }
  input.onchange = () => enter({value: input.valueAsNumber, released: true})
  describe(model, box, input)
  return box
}
