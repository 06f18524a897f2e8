function renderFileInput({model}) {
  const input = element("input", {type: "file", accept: model.accept, multiple: model.several})
  const name = element("span"), box = element("label", {className: "file outlined"}, name, input)
  input.onchange = async () => {
    box.ariaBusy = true
    await sendFiles(model, [...input.files], model.most_bytes)
    // The same file can then be chosen again.
    input.value = ""
    box.ariaBusy = false
  }
  follow(model, ["label"], () => (name.textContent = model.label))
  describe(model, box, input)
  return box
}
