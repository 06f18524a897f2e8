// What all controls share.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

function follow(model, names, draw) {
  model.on(names, draw)
  draw()
}

// `outer` shows the help under the pointer, and `input` is what can be disabled.
function describe(model, outer, input = outer) {
  follow(model, ["help", "disabled"], () => {
    if (model.help) outer.title = model.help
    input.disabled = model.disabled
  })
}

// Returns the function that sends an entry to the server. The server's value is drawn only once it has
// answered the newest entry, so a late answer never undoes a newer entry, and a refused one springs back.
function entries(model, names, draw) {
  let sent = model.answered
  follow(model, [...names, "answered"], () => model.answered >= sent && draw())
  return (entry) => model.send_msg({...entry, count: ++sent})
}

// An outlined field with its label on the outline.
function field(model, input) {
  const caption = element("label", {htmlFor: "input"}), box = element("div", {className: "field"}, caption, input)
  input.id = "input"
  follow(model, ["label"], () => (caption.textContent = model.label))
  describe(model, box, input)
  return box
}
