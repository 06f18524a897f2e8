"""Upload buttons."""

from functools import partial

import panel as pn

from dashboard.state import imports
from dashboard.state.session import Session
from dashboard.state.store import UPLOAD_TOO_LARGE
from dashboard.state.work import Work
from dashboard.views.components import Text, html
from dashboard.views.controls import button, column, file_input, on_work, row


def upload(session: Session, kind_name: str) -> pn.Row:
    """A button that uploads one kind of file, with what is in use and a way to remove it."""
    kind = imports.KINDS[kind_name]

    def failed(too_large: bool, cause: str) -> None:
        session.message = UPLOAD_TOO_LARGE if too_large else f"The upload failed: {cause}"

    picker = file_input(
        kind.label, kind.suffixes, kind.several, partial(imports.upload, session, kind_name), failed
    )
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
