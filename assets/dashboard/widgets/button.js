function renderButton({model}) {
  const button = element("button", {onclick: () => model.send_msg({})})
  follow(model, ["label", "variant", "expanded"], () => {
    Object.assign(button, {textContent: model.label, className: model.variant, ariaExpanded: model.expanded})
  })
  describe(model, button)
  return button
}
