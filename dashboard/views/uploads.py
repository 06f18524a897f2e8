"""Upload buttons."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from dashboard.state.imports import KINDS, in_use
from dashboard.state.session import Session
from dashboard.state.store import UPLOAD_TOO_LARGE
from dashboard.state.work import Work
from dashboard.views.components import Text, html
from dashboard.views.controls import WIDE, button, column, on_work, row
from engine import limits


def upload(session: Session, kind_name: str) -> pn.Row:
    """A button that uploads one kind of file, with what is in use and a way to remove it."""
    kind = KINDS[kind_name]
    picker = pmui.FileInput(
        label=kind.label,
        uploaded_label=kind.label,
        accept=",".join(kind.suffixes),
        multiple=kind.several,
        max_total_file_size=limits.MAX_UPLOAD_BYTES,
        variant="outlined",
        size="small",
        margin=2,
        **WIDE,
    )
    _limit_size(picker, session)

    def received(event: Any) -> None:
        if event.new is not None:
            names, contents = (
                (picker.filename, event.new) if kind.several else ([picker.filename], [event.new])
            )
            session.upload(kind_name, list(zip(names, contents, strict=True)))
            picker.clear()

    picker.param.watch(received, "value")
    if (remove := kind.remove) is None:
        return row(picker)
    remover = button("Remove", lambda: session.edit("Removing", remove), variant="text", width=70)
    state = Text(margin=(0, 5))

    def update(work: Work) -> None:
        used = in_use(work, kind_name)
        remover.visible = state.visible = bool(used)
        state.put(html.note(used))

    on_work(session, update)
    return row(column(row(picker, remover), state))


def _limit_size(picker: pmui.FileInput, session: Session) -> None:
    """The widget checks sizes in the browser alone, and tells only an icon. Stop here too, and say why."""
    handle, size = picker._handle_msg, 0

    def checked(message: dict[str, Any]) -> None:
        nonlocal size
        size += len(message.get("data", b""))
        too_large = size > limits.MAX_UPLOAD_BYTES
        if too_large or message["status"] == "error":
            picker._file_buffer.clear()
            picker._buffer.clear()
            cause = str(message.get("error", ""))
            session.message = (
                UPLOAD_TOO_LARGE if too_large or "size" in cause else f"The upload failed: {cause}"
            )
        if message["status"] == "finished" or not (too_large or message["status"] == "error"):
            handle(message)
        if message["status"] != "upload_event":
            size = 0

    picker._handle_msg = checked  # type: ignore[method-assign,assignment]
