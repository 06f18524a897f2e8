"""The dashboard's state, driven without a browser."""

import json
import re
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
import shapely
from rasterio.io import MemoryFile
from rasterio.transform import from_bounds

import engine
from dashboard.state import places, stations
from dashboard.state.mercator import Mercator
from dashboard.state.picture import LAYERS
from dashboard.state.session import Session
from dashboard.state.store import Store
from dashboard.state.work import revised
from dashboard.tab import start_session
from engine import limits
from engine.io.antennas import msi_text
from engine.radio.antennas import BUILT_IN
from engine.terrain.grid import Grid
from tests.support import ROOT

SMALL = shapely.box(-84.25, 36.57, -84.19, 36.62)


def settle(session, until=None):
    for _ in range(60_000):
        session.tick()
        if until() if until else not session.working:
            return session
        time.sleep(0.002)
    raise TimeoutError


def geotiff(values, bounds):
    rows, cols = values.shape
    with MemoryFile() as memory:
        place = {"crs": "EPSG:4326", "transform": from_bounds(*bounds, cols, rows)}
        with memory.open(
            driver="GTiff", width=cols, height=rows, count=1, dtype=values.dtype, **place
        ) as raster:
            raster.write(values, 1)
        return memory.read()


def reopened(session, **identity):
    settle(session, lambda: session.saved)
    return settle(
        Session(Store(**{"browser_key": session.store.browser_key, "tab": session.store.tab, **identity}))
    )


@pytest.fixture
def session():
    session = Session(Store())
    session.edit("", places.draw_region, SMALL)
    session.set(resolution_m=150, margin_m=1000, eirp_w=2, stations=2, iterations=6)
    return settle(session)


@pytest.fixture
def planned(session):
    session.run()
    return settle(session)


def test_a_paused_and_stepped_run_ends_as_the_engines_does(session):
    expected = engine.plan(session.work.study)
    session.step()
    assert len(settle(session).work.steps) == 1
    session.run()
    session.pause()
    assert (len(settle(session).work.steps), session.mode) == (1, "paused")
    session.run()
    assert settle(session).work.plan == expected
    assert session.mode == "idle"
    assert session.picture.plan.coverage == expected.trace[-1].best


def test_weights_apply_to_the_run_in_progress(session):
    session.step()
    session.set(kappa=20, alpha=0, alpha_idle=0, gamma=0)
    session.step()
    surfaces = settle(session).work.steps[1].surfaces
    noise = surfaces.values("Cand", 0) - 20 * surfaces.values("AN", 0) * surfaces.values("FRC", 0)
    assert np.nanmax(np.abs(noise[surfaces.values("RB", 0) > 0])) <= 0.051


def test_new_power_never_mixes_with_old_figures(planned):
    old = planned.picture.plan
    runs = planned._painter.fields(planned.work.study).propagation_runs
    planned.set(eirp_w=50)
    work = settle(planned).work
    assert (work.traces, work.steps, work.plan) == ({}, (), engine.Plan(old.sites))
    assert planned.change == planned.picture.plan.coverage - old.coverage > 0
    assert planned._painter.fields(work.study).propagation_runs == runs

    planned.run()
    settle(planned, lambda: planned.work.steps)
    planned.set(eirp_w=1)
    assert settle(planned).work.plan == engine.plan(planned.work.study)


def test_run_pressed_during_an_edit_runs_on_its_result(planned):
    planned.reset()
    planned.edit("", places.draw_region, SMALL.buffer(0.01))
    planned.step()
    planned.run()
    assert settle(planned).work.plan == engine.plan(planned.work.study)
    assert planned.work.study.roi.area > SMALL.area


def test_pinning_is_a_new_problem_with_new_curves(planned):
    planned.edit("", stations.act, planned.work.plan.sites[0], "pinned")
    assert (len(settle(planned).work.study.fixed), planned.work.traces) == (1, {})


def test_a_corrected_antenna_file_replaces_the_one_in_use(planned):
    for name in ("omni", "panel"):
        planned.upload("antennas", [("mine.msi", msi_text(replace(BUILT_IN[name], name="mine")).encode())])
        if name == "omni":
            planned.edit(
                "", stations.change, planned.work.plan.sites[0], antenna=settle(planned).work.patterns["mine"]
            )
    assert settle(planned).work.plan.sites[0].antenna.directional


def test_unpinned_stations_follow_the_antenna(planned):
    planned.edit("", stations.act, planned.work.plan.sites[0], "pinned")
    planned.edit("", revised, antenna=BUILT_IN["panel"])
    planned.set(tilt_deg=3)
    fitted = [(site.antenna, site.tilt_deg) for site in settle(planned).work.plan.sites]
    assert fitted == [(None, 0), (BUILT_IN["panel"], 3)]


def test_too_many_stations_for_the_grid_are_refused_before_the_search(session, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATION_CELLS", len(session.work.study.cells))
    session.run()
    assert ("coarser cell" in settle(session).message, session.mode) == (True, "idle")


def test_a_duplicated_tab_gets_the_work_and_its_own_autosave():
    first = start_session(Store())
    first.set(eirp_w=3)
    key, tab = settle(first).store.browser_key, first.store.tab
    second = start_session(Store(key, tab))
    second.cancel()
    assert settle(second).work is first.work
    first.set(eirp_w=4)
    assert [reopened(settle(one)).work.study.scenario.eirp_w for one in (first, second)] == [4, 3]


def test_both_planners_curves_are_kept(planned):
    planned.set(method="best")
    planned.run()
    traces = settle(planned).work.traces
    assert traces["best"][-1].best >= traces["paper"][-1].best > 0


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (lambda s: s.edit("", places.draw_region, shapely.Polygon()), "region"),
        (lambda s: s.edit("", places.draw_region, shapely.box(10, 10, 10.1, 10.1)), "terrain"),
        (lambda s: s.edit("", places.go_to, "48.1, 11.5", 20), "N48E011"),
        (lambda s: s.edit("", places.open_example, "queimados"), "S23W044"),
        (lambda s: s.set(resolution_m=1, margin_m=9000), "cell"),
        (lambda s: s.set(frequency_mhz=5000), "4,?000"),
        (lambda s: s.set(iterations=10**6), "Iterations"),
        (lambda s: s.edit("", stations.tune_delays), "system"),
        (lambda s: s.upload("project", [("../../x.sfn", b"no zip")]), r"^[^/]*x\.sfn"),
        (lambda s: s.upload("terrain", [("a.tif", b'<VRTDataset rasterXSize="1"/>')]), r"^[^/]*a\.tif"),
        (lambda s: s.upload("sites", [("s.csv", b"name,lat,lon\nA,-84.2,36.6")]), "swapped"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(planned, command, words):
    work = planned.work
    command(planned)
    assert re.search(words, settle(planned).message, re.IGNORECASE), planned.message
    assert planned.work is work


def test_an_upload_past_the_limit_is_not_stored(session, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 10)
    session.upload("region", [("big.kml", b"x" * 11)])
    assert "larger than the limit" in settle(session).message
    assert not list(session.store._folder.rglob("big.kml"))


def test_cancel_drops_the_job_and_what_waits_behind_it(session):
    work, release = session.work, threading.Event()

    def slow(work, progress):
        progress("Halfway", 0.5)
        release.wait(60)
        return replace(work, has_roi=False)

    session.edit("Slow", slow)
    session.set(eirp_w=9)
    settle(session, lambda: session.busy == ("Halfway", 0.5))
    session.cancel()
    release.set()
    assert settle(session).work is work


def test_leaving_stops_the_search(session):
    session.set(iterations=10_000)
    session.run()
    settle(session, lambda: session.work.steps)
    session.leave()
    assert len(settle(session).work.steps) < 10


def test_undo_walks_back_through_edits_and_runs(planned):
    first = planned.work.plan
    planned.edit("", stations.add, -84.3, 36.65)
    planned.edit("", stations.act, first.sites[0], "delete")
    assert [site.name for site in settle(planned).work.plan.sites] == ["S2", "S3"]
    planned.undo()
    planned.undo()
    assert settle(planned).work.plan == first
    planned.undo()
    assert settle(planned).work.plan.sites == ()


def test_a_sweep_point_loads_its_plan(session):
    session.sweep([1, 5], 2)
    sweep = settle(session).work.sweep
    assert {eirp_w: [len(n.sites) for n in curve] for eirp_w, curve in sweep.items()} == {
        1: [1, 2],
        5: [1, 2],
    }
    session.edit("", stations.load_from_sweep, 5, 1)
    assert settle(session).picture.plan.coverage == sweep[5][0].score
    assert reopened(session).work.sweep == sweep
    session.set(e_min_dbuv_m=50)
    assert settle(session).work.sweep == {}


def test_every_layer_is_drawn_or_explained(planned):
    for layer in ("interference", "compare"):
        planned.look(layer=layer)
        assert settle(planned).picture.problem
    planned.set(system="dvbt-2k", guard="1/32")
    planned.edit("", stations.save_named, "")
    for layer in LAYERS.keys() - {"none"}:
        planned.look(layer=layer, compare=("Plan 1", ""), gaps=True, point=(-84.255, 36.6))
        picture = settle(planned).picture
        assert 0 < picture.overlay.pixels.max() <= len(picture.legend.colours)
        assert len(picture.probe.signals) == 2
    planned.look(layer="models")
    other = engine.evaluate(planned.work.study.with_settings(model="p1812"), planned.work.plan.sites)
    assert settle(planned).picture.pair[1][1].coverage == other.coverage


def test_uploads_survive_a_restart_and_a_project_reopens_elsewhere(planned):
    bounds = (-84.3, 36.5, -84.1, 36.7)
    pattern = replace(next(iter(BUILT_IN.values())), name="mine")
    planned.upload("population", [("people.tif", geotiff(np.full((40, 40), 10, np.float32), bounds))])
    planned.upload("land_cover", [("cover.tif", geotiff(np.full((40, 40), 50, np.uint8), bounds))])
    planned.upload("antennas", [("mine.msi", msi_text(pattern).encode())])
    planned.upload("fixed", [("air.csv", b"name,lat,lon,antenna\nOld,36.6,-84.2,mine")])
    planned.upload("candidates", [("towers.csv", b"name,lat,lon\nT1,36.58,-84.24\nT2,36.61,-84.24")])
    planned.edit("", places.add_zone, shapely.box(-84.245, 36.605, -84.235, 36.615))
    settle(planned).run()
    assert [site.name for site in settle(planned).work.plan.sites] == ["Old", "T1"]
    people = planned.picture.plan.population_coverage

    again = reopened(planned)
    assert (again.work.plan, again.picture.plan.population_coverage) == (planned.work.plan, people)
    files = []
    again.param.watch(lambda event: files.append(event.new), "file")
    again.export(["project.sfn"])
    settle(again)

    other = Session(Store())
    other.upload("project", files[:1])
    assert settle(other).picture.plan.population_coverage == people
    other = reopened(other)
    other.set(resolution_m=200)
    assert settle(other).work.study.people.sum() == pytest.approx(planned.work.study.people.sum(), rel=0.05)


def test_work_belongs_to_a_browser_and_a_login(planned):
    assert reopened(planned, tab=None).work.plan == planned.work.plan
    assert reopened(planned, browser_key="../..").work.plan.sites == ()
    assert reopened(planned, user="someone").work.plan.sites == ()
    planned.edit("", places.clear_region)
    assert not reopened(settle(planned)).work.has_roi


def test_a_version_1_autosave_opens():
    store, fixture = Store(), ROOT / "tests" / "fixtures" / "project-v1.sfn"
    (upload,) = store.keep_upload([("old.sfn", fixture.read_bytes())])
    project = engine.load_project(fixture)
    sites, name = project.plan.sites, f"uploads/{upload.parent.name}/old.sfn"
    engine.save_project(
        replace(project, saved={"plan:A": sites, "sweep:0": sites}), store._folder / "x-0.sfn"
    )
    index = {
        "version": 1,
        "project": "x-0.sfn",
        "has_roi": True,
        "bounds": project.study.roi.bounds,
        "terrain": [name],
        "layers": [name, None, None],
        "sweep": [[10.0, "sweep:0", 0.5, None]],
    }
    (store._folder / "x.json").write_text(json.dumps(index))
    work = settle(Session(store)).work
    assert [site.name for site in work.plan.sites] == [site.name for site in sites]
    assert (work.saved, work.sweep[10][0].sites, work.ground.population) == ({"A": sites}, sites, upload)


def test_an_unreadable_autosave_is_set_aside(planned):
    planned.store._folder.joinpath(f"{reopened(planned).store.tab}.json").write_text("{")
    again = reopened(planned)
    assert "set aside" in again.message
    assert again.picture.work.plan.sites == ()
    assert list(planned.store._folder.glob("*.sfn.unread"))


def test_flat_ground_below_sea_level_across_the_antimeridian(session):
    session.upload(
        "terrain", [("low.tif", geotiff(np.full((60, 60), -20, np.int16), (179.9, -17, 180.1, -16.8)))]
    )
    assert not settle(session).work.has_roi
    scenario = session.work.study.scenario
    assert (scenario.target, scenario.resolution_m) == (engine.Scenario().target, 150)
    mercator = session.picture.relief.mercator
    session.edit(
        "",
        places.draw_region,
        mercator.unproject(mercator.project(shapely.box(179.97, -16.92, 180.03, -16.88))),
    )
    session.set(stations=None, target=1.0, max_stations=2, eirp_w=0.01)
    settle(session).run()
    picture = settle(session).picture
    assert (session.message, picture.work.plan.target_met) == ("", False)
    assert picture.work.study.area_km2 == pytest.approx(28.3, rel=0.05)
    assert picture.overlay.box[2] - picture.overlay.box[0] < 12_000


@pytest.mark.parametrize(("lat", "lon"), [(-22.7, -43.6), (68.0, 180.0)])
def test_a_cell_is_drawn_on_its_own_ground(lat, lon):
    grid, mercator = Grid(lat, lon, -30_000, 20_000, 500, 80, 120), Mercator(lon)
    classes = np.zeros(grid.shape, np.uint8)
    classes[3, 110] = 1
    raster = mercator.warp(grid, classes, 1200).trimmed()
    up, across = (np.argwhere(raster.pixels).mean(axis=0) + 0.5) / raster.pixels.shape
    west, south, east, north = raster.box
    drawn = grid.to_xy(*mercator.to_lonlat(west + across * (east - west), south + up * (north - south)))
    assert drawn == pytest.approx(grid.centre_xy(3 * 120 + 110), abs=30)
