"""Ties one browser tab to its session: who it is, its heartbeat, and its end."""

import panel as pn
import panel_material_ui as pmui

from dashboard.state.places import first_work
from dashboard.state.session import Session
from dashboard.state.store import Store
from dashboard.views.page import Page
from engine.planners import plan

COOKIE = "sfn_planner"
#: The tick only looks for a finished job, so it can be frequent; frames are paced apart from it.
_TICK_MS = 25


def open_tab() -> pmui.Column:
    tab = pn.state.session_args.get("work", [b""])[0].decode(errors="replace")
    session = Session(Store(pn.state.cookies.get(COOKIE), tab, pn.state.user))
    page = Page(session, COOKIE)
    document = pn.state.curdoc
    if document is None or document.session_context is None:
        return page.layout

    def tick() -> None:
        # Bokeh keeps a closed tab's session for up to half a minute more.
        server_session = getattr(document.session_context, "session", None)
        if server_session is not None and server_session.connection_count == 0:
            session.leave()
        session.tick()
        page.refresh()

    document.add_periodic_callback(tick, _TICK_MS)
    pn.state.on_session_destroyed(lambda context: session.save(last=True))
    return page.layout


def warm_up() -> None:
    """Load or compile the kernels that a first Run needs."""
    study = first_work().study
    plan(study.with_settings(stations=3, iterations=3))
