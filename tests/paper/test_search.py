import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely
from pytest import approx

from engine.coverage.evaluation import evaluate
from engine.coverage.fields import Fields
from engine.planners import make_planner, plan
from engine.planners.paper.history import TriedArrangements
from engine.planners.paper.places import PlaceTable
from engine.radio.antennas import BUILT_IN
from engine.results.paper_figures import draw_paper_figures
from tests.support import hills, queimados, site_at, study_on


def paper(height_m=None, **settings):
    defaults = {"method": "paper", "iterations": 20, "eirp_w": 1}
    return study_on(hills(40, 50) if height_m is None else height_m, **{**defaults, **settings})


def run(study):
    return list(make_planner(Fields(study)))


def cells_of(study, step):
    return [study.cell_of(site) for site in step.tried.sites]


def test_a_given_n_runs_the_whole_budget_through_the_sweep():
    study = paper(stations=3, target=0.01)
    steps = run(study)
    assert [step.rho_lm for step in steps] == [rho for rho in (0.2, 0.4, 0.6, 0.8, 1) for _ in range(4)]
    assert [step.done for step in steps] == [False] * 19 + [True]
    assert [step.progress for step in steps] == approx(np.arange(1, 21) / 20)
    assert steps[-1].target_met is None
    assert [step.best.score for step in steps] == list(np.maximum.accumulate([s.tried.score for s in steps]))
    assert all(step.tried.score == evaluate(study, step.tried.sites).coverage for step in steps)
    assert steps[-1].best.score > steps[0].tried.score


def test_a_fixed_rho_is_not_swept():
    assert {step.rho_lm for step in run(paper(stations=1, rho_lm=0.5))} == {0.5}


def test_n_grows_until_the_target_is_met():
    result = plan(paper(target=0.6))
    assert result.target_met and len(result.sites) > 1
    assert [point.tried >= 0.6 for point in result.trace] == [False] * (len(result.trace) - 1) + [True]
    assert [len(network.sites) for network in result.by_count] == list(range(1, len(result.sites) + 1))


def test_an_unmet_target_ends_at_n_max():
    result = plan(paper(target=1, max_stations=3))
    assert result.target_met is False
    assert [point.stations for point in result.trace] == [1] * 20 + [2] * 20 + [3] * 20


def test_a_seed_repeats_a_run_whether_or_not_it_is_watched():
    def watch(step):
        step.surfaces.values("Cand", 0)

    study = paper(stations=4, seed=7)
    assert plan(study) == plan(study, on_step=watch)
    assert plan(study).trace != plan(study.with_settings(seed=8)).trace


def test_stations_start_at_corners_then_midpoints_then_the_centre():
    study = paper(hills(21, 31), stations=11, iterations=1)
    start = [divmod(cell, 31) for cell in cells_of(study, run(study)[0])]
    assert set(start[:4]) == {(0, 0), (0, 30), (20, 0), (20, 30)}
    assert set(start[4:8]) == {(0, 15), (20, 15), (10, 0), (10, 30)}
    assert start[8] == (10, 15)
    assert len(set(start)) == 11


def test_no_arrangement_is_tried_twice_and_no_site_propagated_twice():
    study = paper(hills(14, 14), border=2, max_stations=3, target=1, eirp_w=0.01, iterations=60)
    fields = Fields(study, budget_bytes=0)
    arrangements = [frozenset(cells_of(study, step)) for step in make_planner(fields)]
    assert len(set(arrangements)) == len(arrangements) == 180
    assert fields.propagation_runs == len(frozenset.union(*arrangements)) < 360


def test_each_station_goes_to_the_top_of_its_own_cand_within_rb():
    study = paper(stations=4, iterations=30)
    # The surfaces are drawn only after the run has ended: later steps must not have changed them.
    for before, step in pairwise(run(study)):
        old, new = cells_of(study, before), cells_of(study, step)
        for station in range(4):
            values = step.surfaces.values("Cand", station) * step.surfaces.values("RB", station)
            values.flat[new[:station] + old[station + 1 :]] = 0
            assert values.argmax() == new[station]


def test_cand_is_made_of_the_surfaces_shown_with_the_idle_alpha_for_a_station_that_covers_nothing():
    study = paper(stations=3, eirp_w=0.01)
    alphas = set()
    for before, step in pairwise(run(study)):
        for station, coverage in enumerate(evaluate(study, before.tried.sites).site_coverage):
            cand, an, sfr, nc, frc, _ = (step.surfaces.values(name, station) for name in step.surfaces.names)
            alpha = 8 if coverage else 2
            noise = cand - frc * (2 * an + alpha * sfr + 5 * nc)
            assert noise.min() > -1e-5 and noise.max() < 0.05001
            alphas.add(alpha)
    assert alphas == {2, 8}


def test_frc_shows_what_had_been_tried_before_the_move():
    study = paper(stations=2)
    steps = run(study)
    sites = [site for step in steps[:6] for site in step.tried.sites]
    coverage = np.array(evaluate(study, sites).site_coverage)
    expected = np.ones(study.grid.size)
    expected[[study.cell_of(site) for site in sites]] = np.where(
        coverage > 0.01, coverage / coverage.max(), 0.01
    )
    assert steps[6].surfaces.values("FRC", 0).ravel() == approx(expected)


def test_the_radius_follows_the_stations_coverage():
    steps, radius, narrowed = run(paper(stations=1, iterations=12)), 20, 0
    for earlier, before, step in zip(steps, steps[1:], steps[2:], strict=False):
        radius = max(1, min(20, radius / 2 if before.tried.score > earlier.tried.score else radius * 2))
        shown = step.surfaces.regions[0].radius
        # A repeated arrangement widens it further.
        assert shown in {min(20, radius * 2**retries) for retries in range(6)}
        narrowed += shown < 20
        radius = shown
    assert narrowed


def test_new_weights_apply_from_the_next_step_and_nothing_else_does():
    study = paper(stations=2)
    planner, untouched = make_planner(Fields(study)), run(study)
    assert [next(planner).tried for _ in range(3)] == [step.tried for step in untouched[:3]]
    planner.retune(
        study.scenario.replace(kappa=20, alpha=0, alpha_idle=0, gamma=0, rho_lm=0.9, rho_roi=1, stations=5)
    )
    step = next(planner)
    cand, an, sfr, _, frc, _ = (step.surfaces.values(name, 0) for name in step.surfaces.names)
    assert cand == approx(20 * an * frc, abs=0.0501)
    assert not np.array_equal(sfr, untouched[3].surfaces.values("SFR", 0))
    assert (step.rho_lm, len(step.tried.sites)) == (0.9, 2)


@pytest.mark.parametrize(
    ("height_m", "settings"),
    [
        (np.zeros((20, 20)), {}),
        (hills(20, 20) - 400, {}),
        (hills(20, 20), {"border": 0}),
        (hills(20, 20), {"e_min_dbuv_m": 150}),
        (np.zeros((2, 2)), {"border": 0, "e_min_dbuv_m": 150}),
        (np.zeros((1, 1)), {"border": 0, "stations": 3}),
    ],
    ids=["flat", "below sea level", "no outside", "no coverage", "tiny", "one cell"],
)
def test_odd_ground_ends_in_a_result(height_m, settings):
    study = paper(height_m, iterations=6, max_stations=5, **settings)
    steps = run(study)
    assert steps[-1].done and steps[-1].progress == 1
    assert steps[-1].best.score == evaluate(study, steps[-1].best.sites).coverage
    for name in steps[-1].surfaces.names:
        assert np.isfinite(steps[-1].surfaces.values(name, 0)).all()
    assert len(steps[-1].surfaces.search_region(0)) > 3


def test_fixed_stations_come_first_count_toward_n_and_never_move():
    study = paper(max_stations=4, target=1)
    fixed = (site_at(study, 20, 25, "S1", eirp_w=3, height_m=60), site_at(study, 9, 9, "Off", on_air=False))
    study = replace(study, fixed=fixed)
    steps = run(study)
    assert [len(step.tried.sites) for step in steps] == [2] + [3] * 20 + [4] * 20
    assert all(step.tried.sites[:2] == fixed for step in steps)
    assert all(step.tried.score == evaluate(study, step.tried.sites).coverage for step in steps)
    assert [site.name for site in steps[-1].tried.sites] == ["S1", "Off", "S2", "S3"]
    assert steps[-1].surfaces.search_region(0) is None
    assert np.isnan(steps[-1].surfaces.values("Cand", 0)).all()
    assert plan(study.with_settings(stations=2)).sites == fixed


def test_a_short_list_of_towers_is_searched_to_the_end():
    study = paper(stations=3, iterations=200)
    spots = [(3, 4), (10, 40), (20, 25), (20, 25), (30, 10), (36, 45), (15, 15)]
    towers = tuple(
        site_at(study, *spot, f"T{index}", eirp_w=0.5 + index / 2, height_m=20 + 5 * index)
        for index, spot in enumerate(spots)
    )
    towers = (*towers[:-1], replace(towers[-1], antenna=BUILT_IN["panel"], azimuth_deg=120))
    steps = run(replace(study, candidates=towers))
    # T2 and T3 are one tower, so five of the threes cannot stand.
    assert len(steps) == math.comb(7, 3) - 5 and steps[-1].done
    assert set(steps[-1].best.sites) <= set(towers)
    threes = [three for three in combinations(towers, 3) if not set(towers[2:4]) <= set(three)]
    assert steps[-1].best.score == max(evaluate(study, three).coverage for three in threes)


def test_the_way_out_of_repeats_starts_from_the_best_arrangement_with_a_move_left():
    study = paper()
    towers = tuple(site_at(study, 10, col) for col in range(10, 14))
    history = TriedArrangements(PlaceTable(Fields(replace(study, candidates=towers))), stations=2)
    for arrangement, score in {(0, 1): 0.9, (0, 2): 0.1, (3, 0): 0.2, (1, 2): 0.5, (1, 3): 0.3}.items():
        history.add(arrangement, score)
    assert (2, 1) in history and not history.exhausted
    assert history.way_out() == ((1, 2), 0, {0, 1, 2})


def test_no_station_stands_in_an_exclusion_zone_or_on_water():
    sea = np.zeros((40, 50), bool)
    sea[:12] = True
    study = paper(stations=4, sea=sea)
    study = replace(study, exclude=shapely.box(-44, -23, -43.6, -22))
    rows, cols = np.divmod([cells_of(study, step) for step in run(study)], 50)
    assert rows.min() >= 12 and cols.min() >= 25


def test_with_a_population_the_people_are_what_counts():
    people = np.zeros((40, 50), np.float32)
    people[7:12, 7:12] = 100
    by_area = paper(stations=1, eirp_w=0.3, iterations=40)
    by_people = replace(by_area, population=people)
    result = plan(by_people)
    assert result.trace[-1].best == evaluate(by_people, result.sites).population_coverage
    assert result.trace[-1].best > evaluate(by_people, plan(by_area).sites).population_coverage + 0.2


def test_a_directional_antenna_faces_the_region():
    study = paper(hills(41, 41), stations=4, antenna=BUILT_IN["panel"], tilt_deg=2)
    steps = run(study)
    assert [site.azimuth_deg for site in steps[0].tried.sites] == [135, 315, 225, 45]
    assert {(site.antenna.name, site.tilt_deg) for site in steps[-1].best.sites} == {("panel", 2)}
    assert steps[-1].best.score == evaluate(study, steps[-1].best.sites).coverage


def test_the_figures_hold_the_two_runs(tmp_path):
    study = paper(iterations=5, method="best", rho_lm=0.5, name="$x^$")
    written = draw_paper_figures(study, tmp_path / "new")
    assert [path.name for path in written] == ["figure-3.png", "figure-3.csv", "figure-4.png", "figure-4.csv"]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in written[::2])
    sweep, growth = (np.genfromtxt(path, delimiter=",", names=True) for path in written[1::2])
    assert sweep["tried"].tolist() == [
        step.tried.score for step in run(paper(stations=4, eirp_w=10, iterations=5))
    ]
    assert growth["stations"].tolist() == np.repeat(range(1, 10), 5).tolist()


def test_four_10_w_stations_cover_70_percent_of_queimados(shared):
    study = queimados(method="paper", stations=4)
    assert evaluate(study, plan(study).sites).coverage >= 0.70
