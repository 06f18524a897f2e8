function renderShareButton({model}) {
  const list = element("div"), make = element("button", {className: "contained", onclick: () => model.send_msg({})}, "New link")
  const about = element("p", {}, "A link opens a copy of the plan for a colleague on this server. The copy is the " +
    "plan as it was when the link was made, without your kept plans or survey.")
  const dialog = element("div", {className: "popup share", role: "dialog", ariaLabel: "Share", popover: "auto"}, about, list, make)
  const button = element("button", {className: "header", textContent: model.label, popoverTargetElement: dialog})
  // Someone with links may only have come to withdraw one.
  dialog.ontoggle = (event) => event.newState === "open" && !model.links.length && make.click()

  const entry = ({query, title}) => {
    const address = element("input", {readOnly: true, ariaLabel: "Link", value: location.origin + location.pathname + query})
    const copy = element("button", {className: "outlined"}, "Copy")
    const withdraw = element("button", {className: "outlined", onclick: () => model.send_msg({withdraw: query})}, "Withdraw")
    copy.onclick = () => {
      address.select()
      // The newer clipboard interface is missing on an intranet without HTTPS.
      if (document.execCommand("copy")) copy.textContent = "Copied"
    }
    return element("section", {}, element("b", {}, title), element("div", {className: "field"}, address), copy, withdraw)
  }
  follow(model, ["links"], () => list.replaceChildren(...model.links.map(entry)))
  describe(model, button)
  return element("div", {}, button, dialog)
}
