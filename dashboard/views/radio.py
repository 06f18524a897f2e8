"""Step 2: stations, receivers, the model and the system."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from dashboard.state import stations
from dashboard.state.session import Session
from dashboard.state.work import Work, revised
from dashboard.views import controls as ui
from dashboard.views.charts import PatternChart
from dashboard.views.components import Text, html
from dashboard.views.tables import ISOTROPIC, table
from dashboard.views.uploads import upload
from engine.propagation.clutter import ENVIRONMENTS
from engine.radio.channels import CHANNEL_PLANS
from engine.radio.systems import SYSTEMS, pilot_patterns
from engine.text.units import parse_power_w

_NONE = ""


def radio_section(session: Session) -> pn.Column:
    fold = ui.Fold("More radio", partial(_more, session))
    decades = ui.bind(
        session,
        ui.slider(
            "EIRP",
            -1,
            5,
            0.1,
            show_label=False,
            margin=(6, 3, 0, 8),
            align="center",
            help="From 0.1 W to 100 kW.",
        ),
        lambda work: min(max(math.log10(work.study.scenario.eirp_w), -1), 5),
        lambda value: session.set(eirp_w=float(f"{10**value:.2g}")),
    )
    return ui.column(
        ui.detail(ui.row(Text(html.heading(2, "Radio")), fold.button)),
        ui.row(ui.setting(session, "eirp_w", parse=_typed_power_w, margin=(6, 3, 2, 3)), decades),
        ui.detail(ui.note("EIRP: each new station's power. 1 kW ERP works too.")),
        ui.detail(fold.body),
    )


def _typed_power_w(text: str, label: str) -> float:
    return parse_power_w(text) if text.strip()[-1:].isalpha() else ui.typed_number(text, label)


def _more(session: Session) -> Sequence[Any]:
    setting = partial(ui.setting, session)
    p1546_only = ui.row(setting("warm_sea"))
    p1812_only = ui.column(ui.row(setting("delta_n"), setting("n0")), setting("vertical"))

    def update(work: Work) -> None:
        p1812_only.visible = work.study.scenario.model == "p1812"
        p1546_only.visible = not p1812_only.visible

    ui.on_work(session, update)
    folds = [
        ui.Fold(name, partial(build, session), wide=True)
        for name, build in (
            ("Antenna", _antenna),
            ("Self-interference", _system),
            ("Land-cover classes", _classes),
        )
    ]
    return [
        ui.row(setting("e_min_dbuv_m"), setting("frequency_mhz")),
        _channel(session),
        ui.row(setting("tx_height_m"), setting("rx_height_m")),
        ui.row(setting("model"), setting("environment")),
        ui.row(setting("time_percent"), setting("location_percent")),
        p1546_only,
        p1812_only,
        *(part for fold in folds for part in (fold.button, fold.body)),
    ]


def _channel(session: Session) -> pn.Row:
    plan = ui.select("Channel plan", {plan.label: key for key, plan in CHANNEL_PLANS.items()})
    channel = ui.select("Channel", {"–": 0.0}, sizing_mode=None, width=88)

    def frequencies() -> dict[str, float]:
        return {"–": 0.0} | dict(CHANNEL_PLANS[plan.value].centres_mhz)

    def current(work: Work) -> float:
        frequency_mhz = work.study.scenario.frequency_mhz
        return frequency_mhz if frequency_mhz in channel.options.values() else 0.0

    channel.options = frequencies()
    plan.param.watch(lambda event: channel.param.update(options=frequencies(), value=0.0), "value")
    ui.bind(session, channel, current, lambda mhz: session.set(frequency_mhz=mhz) if mhz else None)
    return ui.row(plan, channel)


def _antenna(session: Session) -> Sequence[Any]:
    choice, chart = ui.select("Pattern", [ISOTROPIC]), PatternChart()

    def choose(name: str) -> None:
        session.edit("Changing the antenna", revised, antenna=session.work.patterns.get(name))

    ui.bind(
        session,
        choice,
        lambda work: ISOTROPIC if work.study.antenna is None else work.study.antenna.name,
        choose,
        options=lambda work: [ISOTROPIC, *work.patterns],
    )
    ui.on_work(session, lambda work: chart.show(work.study.antenna))
    return [
        ui.note("For stations with none of their own in the table. The best planner also turns it."),
        ui.row(choice, ui.setting(session, "tilt_deg")),
        chart.layout,
        upload(session, "antennas"),
        ui.note("MSI/Planet, or a SPLAT! .az and .el together."),
    ]


def _system(session: Session) -> Sequence[Any]:
    def choose_system(name: str) -> None:
        session.set(system=name or None, guard=None, pilot_pattern=None, required_cn_db=None)

    def guard_of(work: Work) -> str:
        scenario = work.study.scenario
        return _NONE if scenario.system is None else scenario.guard or SYSTEMS[scenario.system].default_guard

    def guards(work: Work) -> list[str]:
        system = work.study.scenario.system
        return [_NONE] if system is None else list(dict.fromkeys((*SYSTEMS[system].guards, guard_of(work))))

    def pilots(work: Work) -> dict[str, str]:
        system = work.study.scenario.system
        return {"Default": _NONE} | {
            name: name for name in (pilot_patterns(system, guard_of(work)) if system else ())
        }

    def required_db(work: Work) -> float | None:
        scenario = work.study.scenario
        if scenario.system is None or scenario.required_cn_db is not None:
            return scenario.required_cn_db
        return SYSTEMS[scenario.system].required_cn_db

    bind = partial(ui.bind, session)
    systems = {"None: ignore delays": _NONE} | {mode.label: key for key, mode in SYSTEMS.items()}
    system = bind(
        ui.select("System", systems), lambda work: work.study.scenario.system or _NONE, choose_system
    )
    guard = bind(
        ui.select("Guard interval", [_NONE]),
        guard_of,
        lambda name: session.set(guard=name, pilot_pattern=None),
        options=guards,
    )
    pilot = bind(
        ui.select("Pilot pattern", {"Default": _NONE}),
        lambda work: work.study.scenario.pilot_pattern or _NONE,
        lambda name: session.set(pilot_pattern=name or None),
        options=pilots,
    )
    required = ui.number(session, "C/(N+I), dB", required_db, lambda db: session.set(required_cn_db=db))
    details = ui.column(
        ui.row(guard, required),
        pilot,
        ui.row(
            ui.button("Optimise delays", lambda: session.edit("Optimising the delays", stations.tune_delays)),
            ui.button("Show on the map", lambda: session.look(layer="interference")),
        ),
    )

    def update(work: Work) -> None:
        details.visible = work.study.scenario.system is not None
        pilot.visible = len(pilots(work)) > 1

    ui.on_work(session, update)
    return [system, details]


def _classes(session: Session) -> Sequence[Any]:
    def frame(work: Work) -> pd.DataFrame:
        return pd.DataFrame([entry.model_dump() for entry in work.study.scenario.cover_classes])

    def edited(event: Any) -> None:
        entries = [entry.model_dump() for entry in session.work.study.scenario.cover_classes]
        entries[event.row][event.column] = event.value
        session.set(cover_classes=entries)

    grid = table(
        frame(session.work),
        titles={"code": "Code", "name": "Class", "environment": "Environment", "clutter_m": "Clutter, m"},
        editors={"code": None, "name": None, "environment": {"type": "list", "values": list(ENVIRONMENTS)}},
        hidden_columns=["code"],
    )
    grid.on_edit(edited)

    def update(work: Work) -> None:
        if not grid.value.equals(current := frame(work)):
            grid.value = current

    ui.on_work(session, update)
    return [ui.note("Used once a land-cover raster is loaded, under Region."), grid]
