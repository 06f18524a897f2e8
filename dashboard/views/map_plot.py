"""The map's layers: relief, surface, coverage, outlines and stations, in Web Mercator."""

import html
import os
from typing import Any

import geoviews as gv
import geoviews.plotting.bokeh
import numpy as np
import shapely
from bokeh.models import (
    CustomJSTicker,
    CustomJSTickFormatter,
    MercatorTicker,
    PanTool,
    Range1d,
    WheelZoomTool,
)
from cartopy.crs import GOOGLE_MERCATOR

from dashboard.state.mercator import RADIUS_M, Mercator, Raster
from dashboard.state.picture import Picture
from dashboard.views.plots import LivePlot
from engine.results.layers import VERMILION, ramp
from engine.sites import Site

#: A surface fades out toward its low values, so that the relief shows through.
SURFACE_COLOURS = tuple(
    f"{colour}{round(200 * (index / 254) ** 1.5):02x}"
    for index, colour in enumerate(ramp(320, "YlOrBr")[30:285])
)
_CLEAR = "#00000000"
_INK = "#14202b"
_LINE = [(0.0, 0.0), (1000.0, 1000.0)]
_MOST_VERTICES = 5000
_LINES: dict[str, dict[str, Any]] = {
    "extent": {"color": "#55626f", "line_dash": "dotted"},
    "zones": {"color": VERMILION, "line_width": 2.5, "line_dash": "8 3"},
    "roi": {"color": _INK, "line_width": 2},
    "search": {"color": "#6b2d00", "line_width": 2, "line_dash": "6 4"},
    "path": {"color": _INK, "line_width": 1.5, "line_dash": "2 3"},
}
_MARKERS: dict[str, dict[str, Any]] = {
    "towers": {"marker": "plus", "size": 7, "color": _INK, "line_color": "white", "line_width": 0.5},
    "tried": {"size": 11, "color": "white", "line_color": _INK, "line_width": 2},
    "stations": {"size": 17, "line_color": "white", "line_width": 1.5},
    "point": {
        "marker": "circle_cross",
        "size": 16,
        "fill_alpha": 0.6,
        "color": "white",
        "line_color": _INK,
    },
}

# Bokeh's own longitude ticks stop at ±180°.
_LONGITUDES = f"""
const degree = {RADIUS_M} * Math.PI / 180, span = (cb_data.end - cb_data.start) / degree
const decade = 10 ** Math.floor(Math.log10(span / 3))
const step = degree * decade * ([5, 2].find((size) => size * decade <= span / 3) ?? 1)
const first = Math.ceil(cb_data.start / step)
const length = Math.floor(cb_data.end / step) - first + 1
return Array.from({{length}}, (_, index) => (first + index) * step)
"""
_DEGREES = f"""
const angle = (east ? tick / {RADIUS_M} : Math.atan(Math.sinh(tick / {RADIUS_M}))) * 180 / Math.PI
const degrees = Number((((angle + 180) % 360 + 360) % 360 - 180).toFixed(5))
return `${{Math.abs(degrees)}}°${{(east ? "EW" : "NS")[Number(degrees < 0)]}}`
"""


class MapPlot:
    def __init__(self) -> None:
        self._plot = plot = LivePlot()
        self._outlined: dict[str, Any] = {}
        flat: dict[str, Any] = {"crs": GOOGLE_MERCATOR}
        corners = ([0.0, 1000.0], [0.0, 1000.0])
        self._tiles = os.environ.get("SFN_TILE_URL") or None
        if self._tiles:
            plot.add("tiles", gv.WMTS(self._tiles))
        plot.add(
            "relief", gv.RGB((*corners, np.zeros((2, 2, 4), np.uint8)), ["x", "y"], list("RGBA"), **flat)
        )
        for name in ("surface", "overlay"):
            plot.add(
                name, gv.Image((*corners, np.zeros((2, 2))), ["x", "y"], name, **flat), clim=(-0.5, 255.5)
            )
        for name, options in _LINES.items():
            plot.add(name, gv.Path([_LINE], ["x", "y"], **flat), **options)
        for name, options in _MARKERS.items():
            plot.add(name, gv.Points(_LINE, ["x", "y"], **flat), **options)
        plot.add("names", gv.Labels([(0.0, 0.0, "")], ["x", "y"], "text", **flat))
        self.figure = plot.render(xlabel="", ylabel="")
        self._finish()

    def _finish(self) -> None:
        """What HoloViews has no option for."""
        figure, handles = self.figure, self._plot.handles
        figure.update(
            x_range=Range1d(start=0, end=1000),
            y_range=Range1d(start=0, end=1000),
            sizing_mode="stretch_both",
            aspect_ratio=None,
        )
        figure.update(match_aspect=False, background_fill_color="#eef1f4", min_border=0, min_border_right=2)
        wheel = WheelZoomTool(zoom_on_axis=False)
        figure.add_tools(PanTool(), wheel)
        figure.toolbar.update(active_scroll=wheel, active_drag="auto")
        figure.xaxis.ticker = CustomJSTicker(major_code=_LONGITUDES, minor_code="return []")
        figure.yaxis[0].update(
            ticker=MercatorTicker(dimension="lat", num_minor_ticks=0), major_label_orientation="vertical"
        )
        for axis, east in ((figure.xaxis[0], True), (figure.yaxis[0], False)):
            axis.update(formatter=CustomJSTickFormatter(args={"east": east}, code=_DEGREES), axis_label=None)
        self._plot.feed("stations", x=[], y=[], marker=[], colour=[])
        handles["stations"]["glyph"].update(marker={"field": "marker"}, fill_color={"field": "colour"})
        handles["names"]["glyph"].update(
            text_font_size="13px",
            text_font_style="bold",
            text_color=_INK,
            text_align="left",
            x_offset=11,
            background_fill_color="white",
            background_fill_alpha=0.8,
            padding=2,
            border_radius=3,
        )
        for name in handles.keys() - {"tiles"}:
            handles[name]["glyph_renderer"].update(
                selection_glyph=None, nonselection_glyph=None, muted_glyph=None
            )
        # Bokeh paints this level on a canvas of its own, so a frame redraws neither relief nor axes.
        for name in handles.keys() - {"tiles", "relief"}:
            handles[name]["glyph_renderer"].level = "overlay"
        self._set_palette("surface", SURFACE_COLOURS)
        if self._tiles:
            credit = html.escape(os.environ.get("SFN_TILE_CREDIT", ""))
            handles["tiles"]["glyph_renderer"].tile_source.attribution = credit
            self.show_base_map(False)

    @property
    def has_base_map(self) -> bool:
        return self._tiles is not None

    def show_base_map(self, shown: bool) -> None:
        """Add or remove the tiles. Were they only hidden, Bokeh 3.10 would never finish the page."""
        tiles = self._plot.handles["tiles"]["glyph_renderer"]
        others = [renderer for renderer in self.figure.renderers if renderer is not tiles]
        self.figure.renderers = [tiles, *others] if shown else others
        self._plot.handles["relief"]["glyph"].global_alpha = 0.35 if shown else 1

    def set_opacity(self, opacity: float) -> None:
        self._plot.handles["overlay"]["glyph"].global_alpha = opacity

    def show(self, picture: Picture, colours: tuple[str, ...]) -> None:
        work, mercator, surface = picture.work, picture.relief.mercator, picture.surface
        study, grid = work.study, work.study.grid
        self._image("relief", picture.relief.raster)
        self._image("surface", surface.raster if surface else None)
        self._image("overlay", picture.overlay)
        self._set_palette("overlay", colours)

        def from_grid(x_m: Any, y_m: Any) -> Any:
            return mercator.to_xy(*grid.to_lonlat(x_m, y_m))

        self._outline("roi", study.roi if work.has_roi else None, mercator)
        self._outline("zones", study.exclude, mercator)
        edge = shapely.get_coordinates(shapely.box(*grid.bounds_m))
        self._lines("extent", [from_grid(*edge.T)] if work.has_roi else [])
        region = None if surface is None else surface.search_region
        self._lines("search", [] if region is None else [from_grid(*np.vstack([region, region[:1]]).T)])

        following = picture.step is not None and picture.shown is not picture.plan
        self._points(
            "tried", picture.step.tried.sites if picture.step and (following or surface) else (), mercator
        )
        if self._outlined.get("towers") is not study.candidates:
            self._outlined["towers"] = study.candidates
            self._points("towers", study.candidates, mercator)
        sites = picture.stations
        self._points(
            "stations",
            sites,
            mercator,
            marker=["square" if site.pinned else "triangle" for site in sites],
            colour=[_INK if site.on_air else "#9aa7b3" for site in sites],
        )
        self._points(
            "names",
            sites,
            mercator,
            text=[site.name[:24] + ("" if site.on_air else " (off)") for site in sites],
        )

        probe = picture.probe
        spot = [] if probe is None else [Site("", probe.lat, probe.lon)]
        self._points("point", spot, mercator)
        ends = [*spot, probe.signals[0].site] if probe and probe.signals else []
        self._lines("path", [_xy(ends, mercator)] if ends else [])

    def _set_palette(self, name: str, colours: tuple[str, ...]) -> None:
        mapper = self._plot.handles[name]["glyph"].color_mapper
        mapper.update(palette=[_CLEAR, *colours], low=-0.5, high=len(colours) + 0.5)

    def _image(self, name: str, raster: Raster | None) -> None:
        if raster is None:
            self._plot.feed(name, image=[], x=[], y=[], dw=[], dh=[])
            return
        west, south, east, north = raster.box
        self._plot.feed(
            name, image=[raster.pixels], x=[west], y=[south], dw=[east - west], dh=[north - south]
        )

    def _outline(self, name: str, region: shapely.Geometry | None, mercator: Mercator) -> None:
        if self._outlined.get(name, ...) is region:
            return
        self._outlined[name] = region
        if region is not None and shapely.get_num_coordinates(region) > _MOST_VERTICES:
            region = region.simplify(np.sqrt(region.envelope.area) / _MOST_VERTICES, preserve_topology=False)
        rings = [] if region is None else shapely.get_rings(shapely.get_parts(region))
        self._lines(name, [mercator.to_xy(*shapely.get_coordinates(ring).T) for ring in rings])

    def _lines(self, name: str, lines: list[Any]) -> None:
        self._plot.feed(name, xs=[x for x, _ in lines], ys=[y for _, y in lines])

    def _points(self, name: str, sites: Any, mercator: Mercator, **columns: Any) -> None:
        x, y = _xy(sites, mercator)
        self._plot.feed(name, x=x, y=y, **columns)


def _xy(sites: Any, mercator: Mercator) -> tuple[Any, Any]:
    return mercator.to_xy(np.array([site.lon for site in sites]), np.array([site.lat for site in sites]))
