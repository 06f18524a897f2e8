function renderButtonGroup({model}) {
  const box = element("fieldset", {className: model.tabs ? "tabs" : "choice", role: model.tabs ? "tablist" : "group"})
  const mark = (index) => [...box.children].forEach((button, each) => {
    button[model.tabs ? "ariaSelected" : "ariaPressed"] = each === index
  })
  const enter = entries(model, ["index"], () => mark(model.index))
  follow(model, ["labels"], () => {
    box.replaceChildren(...model.labels.map((label, index) => {
      const button = element("button", {textContent: label, role: model.tabs ? "tab" : null})
      if (model.helps[label]) button.title = model.helps[label]
      button.onclick = () => {
        mark(index)
        enter({value: label})
      }
      return button
    }))
    mark(model.index)
  })
  describe(model, box)
  return box
}
