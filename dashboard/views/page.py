"""The page: region, radio and plan on the left, the map, then results and export on the right."""

from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from dashboard.state.downloads import export
from dashboard.state.picture import Picture
from dashboard.state.session import Session
from dashboard.views import controls as ui
from dashboard.views.components import Browser, Text, html
from dashboard.views.map import MapView
from dashboard.views.planning import planning_section, run_bar
from dashboard.views.radio import radio_section
from dashboard.views.region import region_section
from dashboard.views.results import Results
from engine.io.exports import EXPORTS

_NAVY = "#14466b"
_THEME = {
    "palette": {"primary": {"main": _NAVY}},
    "typography": {
        "fontSize": 12,
        "body1": {"fontSize": 13.5},
        "button": {"textTransform": "none", "fontSize": 13, "lineHeight": 1.5},
    },
    "components": {
        "MuiButton": {
            "styleOverrides": {
                "root": {"minWidth": 0, "whiteSpace": "nowrap", "paddingInline": 4, "fontSize": 13}
            }
        },
        "MuiToggleButton": {
            "styleOverrides": {"root": {"padding": "3px 6px", "fontSize": 13, "whiteSpace": "nowrap"}}
        },
        "MuiTab": {
            "styleOverrides": {
                "root": {"minWidth": 0, "minHeight": 34, "padding": "4px 2px", "whiteSpace": "nowrap"}
            }
        },
        "MuiFormLabel": {"styleOverrides": {"root": {"color": "#34414e"}}},
        "MuiOutlinedInput": {"styleOverrides": {"input": {"paddingBlock": 6}}},
        "MuiInputLabel": {"styleOverrides": {"root": {"&[data-shrink=false]": {"top": -3}}}},
        "MuiTabs": {"styleOverrides": {"root": {"minHeight": 34}}},
    },
}
_EXPORT_LABELS = {
    "report.html": "Report",
    "coverage.kmz": "KMZ",
    "field.tif": "GeoTIFF",
    "sites.csv": "CSV",
    "sites.geojson": "GeoJSON",
    "project.sfn": "Project",
}


class Page:
    def __init__(self, session: Session, cookie_name: str) -> None:
        self._session, self._results = session, Results(session)
        self._map = MapView(session, self._send_state)
        self._shown: tuple[Picture | None, str] = (None, "")
        self._built = self._tab_due = False
        self._title = Text(html.title(""), align="center")
        store = session.store
        self._browser = browser = Browser(
            cookie=f"{cookie_name}={store.browser_key}", tab=store.tab, width=0, height=0, margin=0
        )
        session.param.watch(lambda event: browser.download(*event.new) if event.new else None, "file")
        # A refused edit brings no new picture, but has left its value in a table.
        session.param.watch(lambda event: self._results.show_tab() if session.message else None, "settled")
        undo = ui.button(
            "Undo", session.undo, icon="undo", width=84, disabled=True, variant="text", align="center"
        )
        undo.sx = {"color": "white", "&.Mui-disabled": {"color": "#ffffff60"}}
        session.param.watch(lambda event: undo.param.update(disabled=not event.new), "can_undo")

        steps = pn.Column(
            *(
                ui.column(section(session), styles={"padding": "3px 0"})
                for section in (region_section, radio_section, planning_section)
            ),
            sizing_mode="stretch_both",
            margin=0,
            scroll="y-auto",
        )
        body = pn.Row(
            _side("clamp(312px, 20vw, 380px)", "border-right", steps, run_bar(session)),
            pn.Column(
                _message(session),
                self._map.layout,
                sizing_mode="stretch_both",
                margin=0,
                styles={"min-width": "0"},
            ),
            _side("clamp(380px, 25vw, 500px)", "border-left", self._results.layout, _export_section(session)),
            sizing_mode="stretch_both",
            margin=0,
        )
        bar = {"background": _NAVY, "align-items": "center", "padding": "0 12px"}
        header = ui.row(self._title, undo, browser, height=44, styles=bar)
        # Not a Material `Page`: that follows the whole server's busy flag, walking every model each time.
        self.layout = pmui.Column(
            pn.Column(header, body, sizing_mode="stretch_both", margin=0, styles={"height": "100vh"}),
            theme_config=_THEME,
            sizing_mode="stretch_both",
            margin=0,
        )

    @property
    def built(self) -> bool:
        """Whether the browser has built the page and asked for the state.

        Nothing on the page may change before then. Panel 1.9 drops each change made between sending
        the document and the browser's report that it is ready, and a widget added meanwhile is lost.
        """
        return self._built

    def _send_state(self) -> None:
        self._built, self._shown = True, (None, "")

    def follow_address(self) -> bool:
        """Put the store's tab into the browser's address. True if it has changed."""
        changed = self._browser.tab != self._session.store.tab
        if changed:
            self._browser.tab = self._session.store.tab
        return changed

    def refresh(self) -> None:
        """Draw the session's newest picture, if the browser can take one."""
        session, picture = self._session, self._session.picture
        running = session.mode == "running"
        # Frames that the browser cannot keep up with would only queue in front of Pause.
        if (
            picture is not None
            and (picture, session.mode) != self._shown
            and not (running and self._map.undrawn > 1)
        ):
            self._shown, self._tab_due = (picture, session.mode), not running
            with pn.io.hold():
                self._title.put(html.title(picture.work.study.name, picture.work.backdrop.credits))
                self._results.show_figures(picture)
                self._map.show(picture)
                if running:
                    self._results.show_tab()
        elif self._tab_due and not self._map.undrawn:
            # A table is slow to lay out, so the answer to an edit shows on the map first.
            self._tab_due = False
            with pn.io.hold():
                self._results.show_tab()


def _side(width: str, border: str, *children: Any) -> pn.Column:
    styles = {"flex": f"0 0 {width}", "width": width, "padding": "2px 8px", border: ui.RULE}
    return pn.Column(*children, sizing_mode="stretch_both", margin=0, styles=styles)


def _message(session: Session) -> pn.Row:
    """Why a command failed, floating over the map until dismissed or outdated."""
    text = Text()
    styles = {
        "position": "absolute",
        "z-index": "10",
        "top": "52px",
        "left": "32px",
        "right": "56px",
        "width": "auto",
    }
    styles |= {"background": "#fdece5", "box-shadow": "0 1px 6px #0006"}
    box = ui.row(
        text,
        ui.button("Dismiss", lambda: session.param.update(message=""), variant="text", width=70),
        visible=False,
        styles=styles,
    )

    def update(event: Any) -> None:
        text.put(html.error(event.new) if event.new else "")
        box.visible = bool(event.new)

    session.param.watch(update, "message")
    return box


def _export_section(session: Session) -> pn.Column:
    buttons = [
        ui.button(label, partial(export, session, (name,)), styles={"flex": f"{len(label) + 3} 1 0"})
        for name, label in _EXPORT_LABELS.items()
    ]
    everything = ui.button(
        "All as a zip", partial(export, session, EXPORTS), variant="text", width=96, margin=0
    )
    return ui.column(
        ui.row(Text(html.heading(5, "Export")), everything),
        ui.row(*buttons),
        styles={"border-top": ui.RULE, "padding": "2px 0 4px"},
    )
