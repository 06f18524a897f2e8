function renderTextInput({model}) {
  const input = element("input", {autocomplete: "off", spellcheck: false}), list = element("datalist", {id: "list"})
  let typing = false
  const enter = entries(model, ["value"], () => typing || (input.value = model.value))
  const commit = () => {
    if (typing) enter({value: input.value})
    typing = false
  }
  input.oninput = (event) => {
    typing = true
    model.send_msg({typed: input.value})
    // A suggestion that is picked arrives whole, not key by key.
    const picked = !event.inputType || event.inputType === "insertReplacementText"
    if (picked && model.suggestions.includes(input.value)) commit()
  }
  input.onblur = commit
  input.onkeydown = (event) => {
    if (event.key !== "Enter") return
    commit()
    model.send_msg({enter: true})
  }
  follow(model, ["placeholder", "suggestions"], () => {
    input.placeholder = model.placeholder
    list.replaceChildren()
    for (const value of model.suggestions) list.append(element("option", {value}))
    if (model.suggestions.length) input.setAttribute("list", list.id)
    else input.removeAttribute("list")
  })
  const box = field(model, input)
  box.append(list)
  return box
}
