"""Step 3: the goal, the planner's weights, and the run."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from dashboard.state.session import OPENING, Session
from dashboard.state.work import Work
from dashboard.views import controls as ui
from dashboard.views.components import Text, html
from dashboard.views.region import tool_button
from dashboard.views.uploads import upload
from engine.scenario import Scenario, Stage, settings_up_to
from engine.text.units import parse_share

PLANNERS = {"Paper's planner": "paper", "Best planner": "best"}
_PAPER = {name: getattr(Scenario(), name) for name in settings_up_to(Stage.WEIGHTS)}
_PAPER_RADIO = ("eirp_w", "e_min_dbuv_m", "iterations", "max_stations")
_SLIDERS = {
    "kappa": ("κ · pull toward high ground", 0, 20, 0.5),
    "alpha": ("α · pull toward peaks outside the region", 0, 20, 0.5),
    "gamma": ("γ · pull toward uncovered ground", 0, 20, 0.5),
    "rho_lm": ("ρ_LM · share of inside peaks (0 sweeps)", 0, 1, 0.05),
    "rho_roi": ("ρ_ROI · share of outside peaks", 0.05, 1, 0.05),
}


def planning_section(session: Session) -> pn.Column:
    fold = ui.Fold("Sites, search", partial(_more, session))
    method = pmui.RadioButtonGroup(options=PLANNERS, size="small", margin=2, **ui.WIDE)
    weights = ui.column(*(_weight(session, name) for name in _SLIDERS), margin=(4, 0, 0, 0))
    about_best = ui.note(
        "Tries peaks and a lattice of sites, swaps them, then moves each cell by cell. "
        "It also bounds what any choice among those candidates could cover."
    )

    def update(work: Work) -> None:
        weights.visible = work.study.scenario.method == "paper"
        about_best.visible = not weights.visible

    ui.on_work(session, update)
    return ui.column(
        ui.row(Text(html.heading(3, "Plan")), fold.button),
        fold.body,
        ui.setting(session, "method", method),
        _goal(session),
        weights,
        about_best,
    )


def _weight(session: Session, name: str) -> pmui.FloatSlider:
    widget = ui.slider(*_SLIDERS[name])
    if name != "rho_lm":
        return ui.setting(session, name, widget)
    return ui.bind(
        session,
        widget,
        lambda work: work.study.scenario.rho_lm or 0,
        lambda share: session.set(rho_lm=share or None),
    )


def _goal(session: Session) -> pn.Row:
    def choose(goal: str) -> None:
        session.set(stations=None if goal == "target" else len(session.work.plan.sites) or 4)

    goal = ui.bind(
        session,
        ui.select("Goal", {"Fewest stations": "target", "Most coverage": "count"}),
        lambda work: "target" if work.study.scenario.stations is None else "count",
        choose,
    )
    narrow = {"sizing_mode": None, "width": 110}
    target = ui.number(
        session,
        "Target, %",
        lambda work: 100 * work.study.scenario.target,
        lambda share: session.set(target=share),
        lambda text, label: parse_share(f"{text.strip().removesuffix('%')}%"),
        **narrow,
    )
    count = ui.setting(session, "stations", **narrow)

    def update(work: Work) -> None:
        target.visible = work.study.scenario.stations is None
        count.visible = not target.visible

    ui.on_work(session, update)
    return ui.row(goal, target, count)


def _more(session: Session) -> Sequence[Any]:
    setting = partial(ui.setting, session)
    paper = _PAPER | {name: getattr(Scenario(), name) for name in _PAPER_RADIO}
    return [
        ui.subheading(
            "Where sites may go", "CSV, XLSX, KML or GeoJSON. Stations on air are pinned, and count toward N."
        ),
        ui.row(upload(session, "fixed"), upload(session, "sites")),
        upload(session, "candidates"),
        upload(session, "exclude"),
        tool_button(session, "exclude", "Draw an exclusion zone"),
        ui.subheading("Search"),
        ui.row(setting("max_stations"), setting("seed")),
        ui.row(setting("iterations"), setting("alpha_idle")),
        ui.note("Iterations for each N, and α while a station covers nothing, are the paper's planner's."),
        ui.subheading("Reset to the paper", "Its weights alone, or with its EIRP, E_min and iterations."),
        ui.row(
            ui.button("Paper's weights", lambda: session.set(**_PAPER)),
            ui.button("Paper's values", lambda: session.set(**paper)),
        ),
    ]


def run_bar(session: Session) -> pn.Column:
    """Run, Pause, Step and Reset, with what is going on. It stays in sight."""
    runs = session.runs
    run = ui.button("Run", runs.run, variant="contained", size="medium")
    pause, step, reset = (
        ui.button(label, action, size="medium")
        for label, action in (("Pause", runs.pause), ("Step", runs.step), ("Reset", runs.reset))
    )
    status = Text(margin=(2, 3, 0, 3))
    cancel = ui.button("Cancel", session.cancel, variant="text", width=60, margin=0, height=24, visible=False)

    def update(*events: Any) -> None:
        run.disabled, pause.disabled = session.mode == "running", session.mode != "running"
        cancel.visible = session.busy is not None
        status.put(html.status(*_status(session)))

    update()
    session.param.watch(update, ["mode", "busy", "picture"])
    return ui.column(
        ui.row(run, pause, step, reset),
        ui.row(status, cancel, height=28),
        styles={"border-top": ui.RULE, "padding-top": "4px"},
    )


def _status(session: Session) -> tuple[str, float, bool]:
    """A line of text, the share done, and whether that share is unknown."""
    last = session.work.steps[-1] if session.work.steps else None
    where, share = (f" · {last.stage}", last.progress) if last and session.runs.begun else ("", 0.0)
    if session.busy is not None:
        label, done = session.busy
        return f"{label}…", done or 0.0, done is None
    if session.picture is None:
        return f"{OPENING}…", 0.0, True
    if session.mode != "idle":
        return f"{session.mode.capitalize()}{where}", share, False
    if last is not None and last.done:
        return f"Finished after {last.iteration:,} iterations", 1.0, False
    return "Ready" if session.work.has_roi else "Draw a region to begin", 0.0, False
