"""The map with its layer controls, and what each gesture on it does."""

import time
from collections.abc import Callable
from typing import Any

import panel as pn
import shapely

from dashboard.state import places, stations
from dashboard.state.picture import LAYERS, Picture
from dashboard.state.session import Session
from dashboard.views import controls as ui
from dashboard.views import map_text
from dashboard.views.components import MapFrame
from dashboard.views.map_plot import MapPlot

_CORNERS = "Click each corner. Double-click, or click the first corner, to finish. Esc gives up."
HINTS = {
    "polygon": _CORNERS,
    "exclude": f"Exclusion zone: {_CORNERS[0].lower()}{_CORNERS[1:]}",
    "rectangle": "Press at one corner, drag to the opposite one, and let go.",
    "freehand": "Hold the mouse button down, draw around the region, and let go.",
    "edit": "Drag a corner to move it, or a side's middle to add one. Double-click a corner to remove it.",
    "add": "Click where the new station is to stand.",
}
_MOST_EDITABLE_VERTICES = 20_000
#: A hidden tab draws nothing, so the browser's answer is awaited only this long.
_PATIENCE_S = 1.5
_NO_SURFACE = ""


class MapView:
    """`on_built` is called when the browser has built the page, of which the map is the last part."""

    def __init__(self, session: Session, on_built: Callable[[], None]) -> None:
        self._session, self._plot, self._on_built = session, MapPlot(), on_built
        self._picture: Picture | None = None
        self._drawn, self._sent_at = 0, 0.0
        over = {"position": "absolute", "inset": "0", "pointer-events": "none"}
        self._frame = MapFrame(self._receive, sizing_mode="stretch_both", margin=0, styles=over)
        whole: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0}
        area = pn.Column(
            pn.pane.Bokeh(self._plot.figure, **whole), self._frame, styles={"position": "relative"}, **whole
        )
        self._layer = ui.select(
            "Layer", {title: name for name, title in LAYERS.items()}, styles={"flex": "3 1 0"}
        )
        self._surface = ui.select("Surface", {"None": _NO_SURFACE}, disabled=True, styles={"flex": "3 1 0"})
        self._station = ui.select("Of station", ["–"], disabled=True, styles={"flex": "1.6 1 0"})
        opacity = ui.slider(
            "Opacity",
            0,
            1,
            0.05,
            value=0.6,
            show_value=False,
            margin=(4, 6, 0, 8),
            styles={"flex": "1.6 1 0"},
        )
        self._plot.set_opacity(opacity.value)
        opacity.param.watch(lambda event: self._plot.set_opacity(event.new), "value")
        self._following = False
        for widget, name in ((self._layer, "layer"), (self._surface, "surface"), (self._station, "station")):
            widget.param.watch(lambda event, name=name: self._chosen(name, event.new), "value")
        bar = ui.row(self._layer, self._surface, self._station, opacity, height=50, margin=(0, 0, 0, 20))
        if self._plot.has_base_map:
            base = ui.checkbox("Base map", margin=(10, 4, 0, 4))
            base.param.watch(lambda event: self._plot.show_base_map(event.new), "value")
            bar.append(base)
        session.param.watch(lambda event: self._show_tool(), ["tool", "settled"])
        self.layout = pn.Column(ui.detail(bar), area, **whole)

    @property
    def undrawn(self) -> int:
        """How many frames the browser has still to draw."""
        return self._frame.frame - self._drawn if time.monotonic() - self._sent_at < _PATIENCE_S else 0

    def show(self, picture: Picture) -> None:
        old, self._picture = self._picture, picture
        work, mercator = picture.work, picture.relief.mercator
        legend = map_text.shown_legend(picture)
        self._plot.show(picture, legend.colours if legend else ())
        self._show_choices(picture)
        handles = []
        for site in picture.stations if picture.view.replay is None else ():
            x, y = map(float, mercator.to_xy(site.lon, site.lat))
            handles.append({"x": x, "y": y, "name": site.name, "pinned": site.pinned, "on_air": site.on_air})
        self._frame.param.update(
            legend=map_text.legend(picture), stations=handles, frame=self._frame.frame + 1
        )
        self._sent_at = time.monotonic()
        if old is None or (old.work.backdrop, old.work.study.grid, old.work.has_roi) != (
            work.backdrop,
            work.study.grid,
            work.has_roi,
        ):
            self._frame.home = list(mercator.box(work.study.grid if work.has_roi else work.backdrop.grid))
        if old is None or (old.work.sources.bounds, old.work.study.name) != (
            work.sources.bounds,
            work.study.name,
        ):
            self._frame.moves += 1

    def _chosen(self, name: str, value: Any) -> None:
        if not self._following:
            value = self._station.options.index(value) if name == "station" else value
            self._session.look(**{name: None if value == _NO_SURFACE else value})

    def _show_choices(self, picture: Picture) -> None:
        if picture.view is not self._session.view:
            return
        step, surface = picture.step, picture.surface
        names = step.surfaces.names if step and step.surfaces else ()
        tried = step.tried.sites if step and names else ()
        self._following = True
        try:
            self._layer.value = picture.view.layer
            ui.offer(
                self._surface,
                {"None": _NO_SURFACE} | {map_text.SURFACE_TITLES[name]: name for name in names},
                surface.name if surface else _NO_SURFACE,
            )
            ui.offer(
                self._station,
                [site.name for site in tried] or ["–"],
                tried[surface.station if surface else 0].name if tried else "–",
            )
            self._surface.disabled, self._station.disabled = not names, surface is None
        finally:
            self._following = False

    def _show_tool(self) -> None:
        session, outline = self._session, []
        if session.tool == "edit" and not session.work.has_roi:
            session.tool = ""
        elif session.tool == "edit" and self._picture is not None:
            roi = session.work.study.roi
            if shapely.get_num_coordinates(roi) > _MOST_EDITABLE_VERTICES:
                session.param.update(
                    tool="", message="This region has too many corners to edit here. Use a GIS."
                )
                return
            outline = [
                [shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(part)]
                for part in shapely.get_parts(self._picture.relief.mercator.project(roi))
            ]
        self._frame.param.update(tool=session.tool, hint=HINTS.get(session.tool, ""), outline=outline)

    def _receive(self, message: dict[str, Any]) -> None:
        session, picture, kind = self._session, self._picture, message["type"]
        if kind == "drawn":
            self._drawn = message["frame"]
        elif kind == "built":
            self._on_built()
        elif kind == "tool":
            session.tool = ""
        elif picture is not None and kind in ("shape", "outline"):
            self._receive_shape(message, picture)
        elif picture is not None:
            self._receive_point(message, picture)

    def _receive_shape(self, message: dict[str, Any], picture: Picture) -> None:
        session, unproject = self._session, picture.relief.mercator.unproject
        if message["type"] == "outline":
            parts = [shapely.Polygon(rings[0], rings[1:]) for rings in message["polygons"]]
            # Emptied first, so that a refused edit is redrawn although the region has not changed.
            self._frame.outline = []
            session.edit(
                "Reshaping the region", places.reshape_region, unproject(shapely.MultiPolygon(parts))
            )
            return
        shape = shapely.Polygon(message["points"] if len(message["points"]) > 2 else None)
        change = places.add_zone if message["tool"] == "exclude" else places.draw_region
        session.tool = ""
        session.edit("Reading the terrain", change, unproject(shape))

    def _receive_point(self, message: dict[str, Any], picture: Picture) -> None:
        session, kind = self._session, message["type"]
        lon, lat = map(float, picture.relief.mercator.to_lonlat(message.get("x", 0), message.get("y", 0)))
        if kind == "hover":
            self._frame.readout = map_text.readout(picture, lon, lat)
        elif kind == "point":
            session.look(point=(lon, lat))
        elif kind == "add":
            session.tool = ""
            session.edit("Adding the station", stations.add, lon, lat)
        elif [site.name for site in picture.stations[message["index"] :][:1]] == [message["name"]]:
            site = picture.stations[message["index"]]
            if kind == "move":
                session.edit(
                    "Moving the station", stations.change, site, lat=round(lat, 6), lon=round(lon, 6)
                )
            else:
                session.edit("Changing the station", stations.act, site, message["action"])
