function renderMenu({model}) {
  const list = element("div", {className: "popup", role: "menu", popover: "auto"})
  const button = element("button", {className: model.variant, textContent: model.label, ariaHasPopup: "menu"})
  button.popoverTargetElement = list
  follow(model, ["items"], () => list.replaceChildren(...model.items.map(([label, note]) => {
    const item = element("button", {role: "menuitem", ariaLabel: label}, element("b", {}, label), note)
    item.onclick = () => {
      list.hidePopover()
      model.send_msg({label})
    }
    return item
  })))
  describe(model, button)
  return element("div", {}, button, list)
}
