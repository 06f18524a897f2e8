function renderEditableTable({model}) {
  const head = element("tr"), body = element("tbody")
  const table = element("table", {}, element("thead", {}, head), body)
  let editor = null

  const edit = (cell, row, column) => {
    const shown = model.rows[row][cell.cellIndex]
    const input = column.choices
      ? element("select", {}, ...column.choices.map((text) => new Option(text, text)))
      : element("input")
    Object.assign(input, {value: shown, ariaLabel: column.title})
    const close = (keep) => {
      if (editor !== input) return
      editor = null
      if (keep && input.value !== shown) model.send_msg({row, column: column.field, value: input.value})
      input.remove()
    }
    input.onblur = () => close(true)
    if (column.choices) input.onchange = input.onblur
    input.onclick = (event) => event.stopPropagation()
    input.onkeydown = (event) => {
      event.stopPropagation()
      if (event.key !== "Enter" && event.key !== "Escape") return
      close(event.key === "Enter")
      cell.focus()
    }
    cell.append((editor = input))
    input.focus()
    input.select?.()
  }

  const newCell = (row, column) => {
    const cell = element("td", {className: column.kind}, element("span"))
    cell.dataset.field = column.field
    cell.onclick = () => {
      model.send_msg({row, column: column.field})
      if (column.editable) edit(cell, row, column)
    }
    if (column.editable || column.kind === "action") {
      cell.tabIndex = 0
      cell.onkeydown = (event) => event.key === "Enter" && cell.click()
    }
    return cell
  }

  // Cells are kept and only their text changes, so that what is being typed in one is not lost.
  const drawRows = () => {
    while (body.rows.length > model.rows.length) body.lastChild.remove()
    model.rows.forEach((texts, row) => {
      const line = body.rows[row] ?? body.appendChild(element("tr", {}, ...model.columns.map((each) => newCell(row, each))))
      for (const cell of line.cells) cell.title = cell.firstChild.textContent = texts[cell.cellIndex] ?? ""
    })
  }
  follow(model, ["columns"], () => {
    editor = null
    head.replaceChildren(...model.columns.map(({title, kind}) => element("th", {className: kind}, title)))
    body.replaceChildren()
    drawRows()
  })
  model.on("rows", drawRows)
  return table
}
