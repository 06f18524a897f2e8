"""Step 4: the plan's figures and its curve, and a tab for each question that a review asks."""

from typing import Any

import panel as pn

from dashboard.state.picture import Picture
from dashboard.state.session import Session
from dashboard.views import controls as ui
from dashboard.views.charts import RunChart
from dashboard.views.compare import CompareTab
from dashboard.views.components import Text, html, percent
from dashboard.views.tabbed import Tabbed
from dashboard.views.tabs import GapsTab, PointTab, StationsTab, SweepTab
from engine.results.summary import shown_bound

_HELPS = {
    "Stations": "The plan's stations, to read and to edit.",
    "Point": "Why a place is covered or dark.",
    "Gaps": "The largest uncovered patches.",
    "More masts": "What another mast, or more power, buys.",
    "Compare": "Two plans, or the two models, side by side.",
}


class Results:
    def __init__(self, session: Session) -> None:
        self._session = session
        bounded = {"max-height": "var(--figures-height)", "overflow-y": "auto", "flex": "none"}
        self._figures, self._curve = Text(margin=(0, 3), styles=bounded), RunChart()
        tabs = (StationsTab, PointTab, GapsTab, SweepTab, CompareTab)
        self._tabs = Tabbed(session, dict(zip(_HELPS, tabs, strict=True)), _HELPS)
        self._tabs.menu.param.watch(self._look_for_tab, "value")
        session.param.watch(self._follow_click, "view")
        session.param.watch(lambda event: self._curve.enlarge(event.new), "presenting")
        self.layout = pn.Column(
            ui.detail(Text(html.heading(4, "Results"))),
            self._figures,
            self._curve.layout,
            self._tabs.menu,
            ui.detail(self._tabs.body),
            sizing_mode="stretch_both",
            margin=0,
        )

    def show(self, picture: Picture) -> None:
        self._figures.put(_figures(picture, self._session.change))
        self._curve.show(picture, growing=self._session.mode != "idle")
        self._tabs.show()

    def _look_for_tab(self, event: Any) -> None:
        view = self._session.view
        wanted = {"gaps": event.new == "Gaps", "point": view.point if event.new == "Point" else None}
        if any(getattr(view, key) != value for key, value in wanted.items()):
            self._session.look(**wanted)

    def _follow_click(self, event: Any) -> None:
        if event.new.point not in (None, event.old.point):
            self._tabs.menu.value = "Point"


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
