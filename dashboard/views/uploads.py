"""Upload buttons."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from dashboard.state import imports
from dashboard.state.session import Session
from dashboard.state.store import UPLOAD_TOO_LARGE
from dashboard.state.work import Work
from dashboard.views.components import Text, html
from dashboard.views.controls import WIDE, button, column, on_work, row
from dashboard.views.internals import limit_upload
from engine import limits


def upload(session: Session, kind_name: str) -> pn.Row:
    """A button that uploads one kind of file, with what is in use and a way to remove it."""
    kind = imports.KINDS[kind_name]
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

    def failed(too_large: bool, cause: str) -> None:
        session.message = UPLOAD_TOO_LARGE if too_large else f"The upload failed: {cause}"

    limit_upload(picker, limits.MAX_UPLOAD_BYTES, failed)

    def received(event: Any) -> None:
        if event.new is not None:
            names, contents = (
                (picker.filename, event.new) if kind.several else ([picker.filename], [event.new])
            )
            imports.upload(session, kind_name, list(zip(names, contents, strict=True)))
            picker.clear()

    picker.param.watch(received, "value")
    if (remove := kind.remove) is None:
        return row(picker)
    remover = button("Remove", lambda: session.edit("Removing", remove), variant="text", width=70)
    state = Text(margin=(0, 5))

    def update(work: Work) -> None:
        used = imports.in_use(work, kind_name)
        remover.visible = state.visible = bool(used)
        state.put(html.note(used))

    on_work(session, update)
    return row(column(row(picker, remover), state))
