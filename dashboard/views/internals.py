"""Every use of Bokeh's and Panel's private interfaces on the server.

Their counterparts in the browser are in `assets/dashboard/internals.js`. When a new release of either
library is taken up, run `tests/dashboard/test_internals.py` first. Plot hooks, and the `_esm`,
`_stylesheets`, `_handle_msg` and `_send_msg` of our own components, are documented and need no place here.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.document import Document
from bokeh.models import CustomJS

_CATCH_UP = """
const view = Bokeh.index.find_one_by_id(id), table = view?.tabulator
if (table && !table.caughtUp) {
  table.caughtUp = true
  if (table.initialized) view.setData()
  else table.on("tableBuilt", () => view.setData())
}
"""


def is_connected(document: Document) -> bool:
    """Whether a browser still shows this document.

    Bokeh announces a closed tab only when it discards the session, up to half a minute later. The
    session's count of connections lets a closed tab's search stop at once.
    """
    session = getattr(document.session_context, "session", None)
    return session is None or session.connection_count > 0


class LosslessTabulator(pn.widgets.Tabulator):
    """A table that also shows the data that arrives while the browser is building it.

    Panel 1.9 drops such data, and tells neither side when the table is built. Without this, the table
    would have to be built anew for each change. Panel 1.11 catches up by itself.
    """

    def _get_model(self, *args: Any, **keywords: Any) -> Any:
        model: Any = super()._get_model(*args, **keywords)
        model.source.js_on_change("data", CustomJS(args={"id": model.ref["id"]}, code=_CATCH_UP))
        return model


def limit_upload(picker: pmui.FileInput, most_bytes: int, failed: Callable[[bool, str], None]) -> None:
    """Drop an upload past `most_bytes` as it arrives, and call `failed(too_large, cause)` for any failure.

    The widget checks sizes in the browser alone, and reports a failure only by an icon. Reading its
    messages bounds the server's memory, and lets the page say what went wrong.
    """
    handle, size = picker._handle_msg, 0

    def checked(message: dict[str, Any]) -> None:
        nonlocal size
        size += len(message.get("data", b""))
        refused = size > most_bytes or message["status"] == "error"
        if refused:
            picker._file_buffer.clear()
            picker._buffer.clear()
            cause = str(message.get("error", ""))
            failed(size > most_bytes or "size" in cause, cause)
        if message["status"] == "finished" or not refused:
            handle(message)
        if message["status"] != "upload_event":
            size = 0

    picker._handle_msg = checked  # type: ignore[method-assign,assignment]
