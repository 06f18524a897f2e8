"""The page's own browser-side parts. Their scripts are in `assets/dashboard`."""

from collections.abc import Callable
from typing import Any, ClassVar

import param
from jinja2 import Environment, FileSystemLoader
from panel.custom import JSComponent

from engine.base.folders import ASSETS

FOLDER = ASSETS / "dashboard"
STYLE = (FOLDER / "page.css").read_text(encoding="utf-8")


def _script(*names: str) -> str:
    """These files as one script, since a component's script can import no other."""
    return "\n".join((FOLDER / name).read_text(encoding="utf-8") for name in names)


def percent(share: float, digits: int = 1) -> str:
    return f"{100 * share:.{digits}f} %"


_JINJA = Environment(loader=FileSystemLoader(FOLDER), autoescape=True, trim_blocks=True, lstrip_blocks=True)
_JINJA.filters["percent"] = percent
#: The macros of `fragments.html`. They escape whatever they are given.
html: Any = _JINJA.get_template("fragments.html").module


class Text(JSComponent):
    """HTML that can change on every frame: unlike a pane, it does not make the page lay itself out."""

    markup = param.String()

    _esm = FOLDER / "text.js"
    _stylesheets: ClassVar[list[str]] = [STYLE]

    def __init__(self, markup: str = "", **params: Any) -> None:
        super().__init__(markup=str(markup), **{"sizing_mode": "stretch_width", "margin": 0, **params})

    def put(self, markup: str) -> None:
        self.markup = str(markup)


class MapFrame(JSComponent):
    """Gestures, legend and scale bar over a plot in Web Mercator. Coordinates are the plot's.

    The plot is its parent's first child, not its own: Panel walks all children on every update.
    """

    tool = param.String(doc="The gesture in progress.")
    hint = param.String(doc="How to perform it.")
    legend = param.String(doc="HTML.")
    readout = param.String(doc="HTML for the point under the pointer.")
    home = param.List(doc="The box that Fit shows: west, south, east, north.")
    moves = param.Integer(doc="Raised to move the view to `home`.")
    stations = param.List(doc="The stations that can be dragged: x, y, name, pinned, on_air.")
    outline = param.List(doc="The region being edited: polygons of rings of points.")
    frame = param.Integer(doc="Raised with each picture; the browser answers when it has drawn it.")

    _esm = _script("internals.js", "map.js")
    _stylesheets: ClassVar[list[str]] = [STYLE]

    def __init__(self, receive: Callable[[dict[str, Any]], None], **params: Any) -> None:
        super().__init__(**params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)


class Browser(JSComponent):
    """Remembers whose work this is, comes back after a lost connection, and saves downloads."""

    cookie = param.String(doc="name=value")
    tab = param.String()

    _esm = FOLDER / "browser.js"

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": content})
