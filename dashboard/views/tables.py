"""The editable tables."""

import math
from html import escape
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui

from dashboard.state import stations
from dashboard.state.picture import Picture
from dashboard.state.session import Session
from dashboard.views import controls as ui
from dashboard.views.charts import PatternChart
from dashboard.views.components import FOLDER
from dashboard.views.internals import LosslessTabulator
from engine.sites import Site

ISOTROPIC = "Isotropic"
_STYLE = (FOLDER / "table.css").read_text(encoding="utf-8")
_TITLES = {
    "on_air": "On",
    "pinned": "Pin",
    "name": "Name",
    "lat": "Lat, °",
    "lon": "Lon, °",
    "ground_m": "Ground, m",
    "coverage": "FC(n), %",
    "eirp_w": "EIRP, W",
    "height_m": "Mast, m",
    "delay_us": "Delay, µs",
    "antenna": "Antenna",
    "azimuth_deg": "Azim., °",
    "tilt_deg": "Tilt, °",
    "delete": "",
}
_GROUPS = {
    "Site": ["on_air", "pinned", "lat", "lon", "ground_m", "coverage", "delete"],
    "Radio": ["eirp_w", "height_m", "delay_us", "antenna", "azimuth_deg", "tilt_deg"],
}
_DIGITS = {"lat": 5, "lon": 5, "ground_m": 0, "coverage": 1}


def table(frame: pd.DataFrame, **params: Any) -> pn.widgets.Tabulator:
    return LosslessTabulator(
        frame,
        show_index=False,
        sortable=False,
        layout="fit_columns",
        stylesheets=[_STYLE],
        margin=(2, 0),
        sizing_mode="stretch_width",
        **{"selectable": False, **params},
    )


class StationTable:
    """The plan's stations. Every cell but ground height and FC(n) can be edited."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._sites: tuple[Site, ...] = ()
        self._table: pn.widgets.Tabulator | None = None
        self._built_for: tuple[str, ...] = ()
        self._holder = ui.column()
        self._pattern = PatternChart()
        self._picked = 0
        self.columns = pmui.RadioButtonGroup(options=list(_GROUPS), size="small", margin=2, **ui.WIDE)
        self.columns.param.watch(self._switch_columns, "value")
        self._pattern.layout.visible = False
        self.layout = ui.column(self._holder, self._pattern.layout)

    def show(self, picture: Picture) -> None:
        self._sites = picture.work.plan.sites if picture.plan is not None else ()
        study = picture.work.study
        shares = iter(picture.plan.site_coverage if picture.plan is not None else ())
        frame = pd.DataFrame(
            [
                {
                    "on_air": "☑" if site.on_air else "☐",
                    "pinned": "☑" if site.pinned else "☐",
                    "name": site.name,
                    "lat": site.lat,
                    "lon": site.lon,
                    "ground_m": study.ground_m(site),
                    "coverage": 100 * next(shares) if site.on_air else 0.0,
                    "eirp_w": float(f"{study.eirp_w(site):.5g}"),
                    "height_m": float(study.height_m(site)),
                    "delay_us": float(site.delay_us),
                    "antenna": ISOTROPIC if site.antenna is None else site.antenna.name,
                    "azimuth_deg": float(site.azimuth_deg),
                    "tilt_deg": float(site.tilt_deg),
                    "delete": "✕",
                }
                for site in self._sites
            ],
            columns=list(_TITLES),
        )
        shape = (self.columns.value, *picture.work.patterns)
        if not self._sites:
            if self._table is not None:
                self._table, self._holder.objects = None, []
        elif self._table is None or shape != self._built_for:
            self._build(frame, shape)
        elif not frame.equals(self._table.value):
            self._table.value = frame
        self._show_pattern()

    def _build(self, frame: pd.DataFrame, shape: tuple[str, ...]) -> None:
        """A new table: changing the columns of one that is not drawn yet breaks the page's update."""
        group, *patterns = shape
        # The list's labels are HTML, and a pattern's name comes from a user's file.
        antennas = [{"label": escape(name), "value": name} for name in (ISOTROPIC, *patterns)]
        editors: dict[str, Any] = {name: {"type": "number", "selectContents": True} for name in _TITLES}
        editors |= {
            "name": {"type": "input", "selectContents": True},
            "antenna": {"type": "list", "values": antennas},
        }
        editors |= dict.fromkeys(("on_air", "pinned", "ground_m", "coverage", "delete"))
        formatters: dict[str, Any] = {name: {"type": "plaintext"} for name in _TITLES}
        formatters |= {
            name: {"type": "money", "precision": digits, "thousand": ""} for name, digits in _DIGITS.items()
        }
        self._table = table(
            frame,
            titles=_TITLES,
            editors=editors,
            formatters=formatters,
            widths={"on_air": 28, "pinned": 28, "delete": 24, "lat": "18%", "lon": "20%", "antenna": "22%"},
            text_align=dict.fromkeys(("on_air", "pinned", "delete"), "center"),
            hidden_columns=[name for key, names in _GROUPS.items() if key != group for name in names],
            configuration={"columnDefaults": {"minWidth": 24, "resizable": False}},
        )
        self._table.on_edit(self._edited)
        self._table.on_click(self._clicked)
        self._built_for, self._holder.objects = shape, [self._table]

    def _switch_columns(self, event: Any) -> None:
        self._pattern.layout.visible = event.new == "Radio"
        if self._session.picture is not None:
            self.show(self._session.picture)

    def _show_pattern(self) -> None:
        site = self._sites[min(self._picked, len(self._sites) - 1)] if self._sites else None
        if site is None:
            self._pattern.show(None)
        else:
            self._pattern.show(site.antenna, site.azimuth_deg, site.tilt_deg)

    def _edited(self, event: Any) -> None:
        if event.row >= len(self._sites):
            return
        value = event.value
        if event.column == "antenna":
            value = self._session.work.patterns.get(value)
        elif event.column == "name":
            value = str(value).strip()
        elif value in ("", None) or (isinstance(value, float) and math.isnan(value)):
            # An emptied cell goes back to its default; a position has none, and is refused.
            value = {"eirp_w": None, "height_m": None, "lat": math.nan, "lon": math.nan}.get(
                event.column, 0.0
            )
        else:
            value = float(value)
        self._session.edit(
            "Changing the station", stations.change, self._sites[event.row], **{event.column: value}
        )

    def _clicked(self, event: Any) -> None:
        if event.row >= len(self._sites):
            return
        self._picked = event.row
        self._show_pattern()
        if event.column in ("on_air", "pinned", "delete"):
            self._session.edit("Changing the station", stations.act, self._sites[event.row], event.column)
