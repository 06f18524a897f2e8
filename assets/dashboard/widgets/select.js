function renderSelect({model}) {
  const select = element("select")
  follow(model, ["labels"], () => {
    select.replaceChildren(...model.labels.map((text) => new Option(text, text)))
    select.selectedIndex = model.index
  })
  const enter = entries(model, ["index"], () => (select.selectedIndex = model.index))
  select.onchange = () => enter({value: select.value})
  return field(model, select)
}
