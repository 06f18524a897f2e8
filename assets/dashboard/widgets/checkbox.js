function renderCheckbox({model}) {
  const input = element("input", {type: "checkbox"}), name = element("span")
  const box = element("label", {className: "checkbox"}, input, name)
  const enter = entries(model, ["value"], () => (input.checked = model.value))
  input.onchange = () => enter({value: input.checked})
  follow(model, ["label"], () => (name.textContent = model.label))
  describe(model, box, input)
  return box
}
