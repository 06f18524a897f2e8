import threading
import time
from types import SimpleNamespace

import pytest
import shapely

from dashboard.state import findings, stations
from dashboard.state.findings import Finder
from engine.calibration.doubt import doubt
from engine.coverage.evaluation import evaluate
from engine.errors import InputError
from tests.sessions import settle


@pytest.fixture(autouse=True)
def no_wait(monkeypatch):
    monkeypatch.setattr(findings, "STILL_S", 0)


@pytest.fixture
def placed(session):
    session.edit("", stations.add, -84.23, 36.6)
    return settle(session)


def found(finder):
    while finder.working:
        finder.tick(busy=False)
        time.sleep(0.002)
    return finder.tick(busy=False)


def test_findings_last_exactly_as_long_as_what_they_rest_on(placed):
    finder = Finder()
    assert finder.of(placed.picture).doubt is None
    first, (site,) = found(finder), placed.work.plan.sites
    assert first.doubt == doubt(evaluate(placed.work.study, [site]))
    assert first.search_areas[0].intersects(shapely.Point(site.lon, site.lat))

    placed.set(kappa=3, seed=4)
    assert finder.of(settle(placed).picture) is first
    placed.set(max_slope_deg=20)
    kept = finder.of(settle(placed).picture)
    assert kept.doubt is first.doubt and kept.search_areas is None
    placed.edit("", stations.change, site, lat=36.59)
    assert finder.of(settle(placed).picture).doubt is None


def test_a_finding_gives_way_and_a_late_one_is_never_shown_for_another_plan(placed, monkeypatch):
    started, release = threading.Event(), threading.Event()
    found(placed.finder)  # Or the session's own would call `late`.

    def late(plan, progress):
        started.set()
        release.wait(30)
        return SimpleNamespace(sites=plan.sites, spots=())

    monkeypatch.setattr(findings, "doubt", late)
    monkeypatch.setattr(findings, "search_areas", lambda plan, progress: ())
    finder = Finder()
    finder.of(placed.picture)
    finder.tick(busy=True)
    assert not started.wait(0.05)
    finder.tick(busy=False)
    assert started.wait(30)
    placed.edit("", stations.add, -84.21, 36.58)
    finder.of(settle(placed).picture)
    release.set()
    assert found(finder).doubt.sites == placed.work.plan.sites


def test_a_finding_that_fails_says_why_and_leaves_the_others(placed, monkeypatch):
    def refuse(plan, progress):
        raise InputError("No second opinion.")

    monkeypatch.setattr(findings, "doubt", refuse)
    finder = Finder()
    finder.of(placed.picture)
    result = found(finder)
    assert result.problems == {"doubt": "No second opinion."}
    assert len(result.search_areas) == 1


def test_nothing_is_worked_out_for_a_closed_tab(placed, monkeypatch):
    found(placed.finder)
    asked = threading.Event()
    monkeypatch.setattr(findings, "doubt", lambda plan, progress: asked.set() or doubt(plan))
    placed.edit("", stations.add, -84.21, 36.58)
    while placed.working:
        placed.tick(watched=False)
        time.sleep(0.002)
    placed.tick(watched=False)
    assert not asked.wait(0.05)
    placed.tick()
    assert asked.wait(30)


def test_an_idle_session_calls_no_view(placed):
    settle(placed, lambda: not placed.finder.working)
    calls = []
    placed.param.watch(calls.append, list(placed.param))
    placed.tick()
    assert calls == []
