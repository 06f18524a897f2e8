"""Step 4: the plan's figures, and a tab for each question that a review asks."""

from collections.abc import Callable
from typing import Any, Protocol

import panel as pn
import panel_material_ui as pmui

from dashboard.state.picture import Picture
from dashboard.state.session import Session
from dashboard.views import controls as ui
from dashboard.views.compare import CompareTab
from dashboard.views.components import Text, html, percent
from dashboard.views.tabs import GapsTab, PointTab, StationsTab, SweepTab
from engine.results.summary import shown_bound


class Tab(Protocol):
    layout: pn.Column

    def show(self, picture: Picture) -> None: ...


_TABS: dict[str, Callable[[Session], Tab]] = {
    "Stations": StationsTab,
    "Point": PointTab,
    "Gaps": GapsTab,
    "More masts": SweepTab,
    "Compare": CompareTab,
}


class Results:
    """Only the open tab is drawn, and a tab is built when it is first opened."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._figures = Text(margin=(0, 3))
        self._tabs: dict[str, Tab] = {}
        self._body = pn.Column(sizing_mode="stretch_both", margin=0, scroll="y-auto")
        self._menu = pmui.TabMenu(items=list(_TABS), active=0, variant="fullWidth", margin=0, **ui.WIDE)
        self._menu.param.watch(lambda event: self._open(list(_TABS)[event.new]), "active")
        session.param.watch(self._follow_click, "view")
        self._open("Stations")
        self.layout = pn.Column(
            Text(html.heading(4, "Results")),
            self._figures,
            self._menu,
            self._body,
            sizing_mode="stretch_both",
            margin=0,
        )

    def show_figures(self, picture: Picture) -> None:
        self._figures.put(_figures(picture, self._session.change))

    def show_tab(self) -> None:
        if self._session.picture is not None:
            self._tabs[self._current].show(self._session.picture)

    def _open(self, name: str) -> None:
        self._current = name
        if name not in self._tabs:
            self._tabs[name] = _TABS[name](self._session)
            self._body.append(self._tabs[name].layout)
        for other, tab in self._tabs.items():
            tab.layout.visible = other == name
        view = self._session.view
        wanted = {"gaps": name == "Gaps", "point": view.point if name == "Point" else None}
        if any(getattr(view, key) != value for key, value in wanted.items()):
            self._session.look(**wanted)
        self.show_tab()

    def _follow_click(self, event: Any) -> None:
        if event.new.point not in (None, event.old.point):
            self._menu.active = list(_TABS).index("Point")


def _figures(picture: Picture, change: float | None) -> str:
    plan = picture.plan
    if plan is None or not plan.sites:
        prompt = "Press Run to watch a network form." if picture.work.has_roi else "Draw a region on the map."
        return html.figures([("coverage", "– %", prompt)], None)
    count = len(plan.sites)
    figures = [
        ("coverage", percent(plan.coverage), "of the area (FC_N)"),
        ("stations", str(count), "station" if count == 1 else "stations"),
    ]
    if plan.population_coverage is not None:
        figures.append(("people", percent(plan.population_coverage), "of the people"))
    if plan.sfn_coverage is not None:
        figures.append(("sfn", percent(plan.sfn_coverage), "with echoes (SFN)"))
    found = picture.work.plan
    bound = shown_bound({"upper_bound": found.upper_bound, "coverage": plan.study.score(plan.covered)})
    if bound is not None:
        figures.append(("bound", f"≤ {percent(bound)}", "bound, among candidates"))
    if found.target_met is False:
        figures.append(("target", "Not met", f"target {100 * plan.study.scenario.target:g} %"))
    if (cost := found.cost) is not None:
        figures.append(("cost", f"{cost:,.0f}" if cost >= 100 else f"{cost:g}", "cost"))
    if picture.view.layer == "models" and picture.shown is plan:
        figures += [
            ("other-model", percent(other.coverage), f"by {name}")
            for name, other in picture.pair
            if other.study.scenario.model != plan.study.scenario.model
        ]
    return html.figures(figures, change) + html.notices(picture.notices)
