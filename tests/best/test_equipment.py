"""Equipment, budgets and the frontier of coverage against cost."""

from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from engine.coverage.evaluation import evaluate
from engine.errors import PartError
from engine.planners import plan
from engine.radio.antennas import BUILT_IN
from engine.sites import Equipment
from tests.support import hills, site_at, study_on

KINDS = Equipment("small", 0.1, 20, 30), Equipment("medium", 0.5, 30, 50), Equipment("large", 2.5, 45, 110)


def on_towers(seed=0, **settings):
    study = study_on(hills(30, 30, 120, seed), equipment=KINDS, max_stations=3, **settings)
    rng = np.random.default_rng(seed)
    towers = tuple(
        site_at(
            study, *divmod(cell, 30), f"T{cell}", height_m=rng.uniform(15, 60), cost=float(rng.integers(40))
        )
        for cell in rng.choice(900, 6, replace=False)
    )
    return replace(study, candidates=towers)


def every_network(study):
    """The cost and coverage of each choice of up to three towers and their kinds."""
    sites = [
        replace(
            tower,
            eirp_w=kind.eirp_w,
            height_m=min(tower.height_m, kind.height_m),
            cost=tower.cost + kind.cost,
        )
        for tower, kind in product(study.candidates, KINDS)
    ]
    covers = evaluate(study, sites).covered_by
    return [
        (sum(sites[row].cost for row in rows), covers[list(rows)].any(axis=0).mean())
        for count in (1, 2, 3)
        for rows in combinations(range(len(sites)), count)
        if len({row // len(KINDS) for row in rows}) == count
    ]


def assert_frontier(study, found):
    assert len(found.by_cost) > 2
    assert all(a.cost < b.cost and a.score < b.score for a, b in pairwise(found.by_cost))
    assert all(each.score == evaluate(study, each.sites).coverage for each in found.by_cost)
    assert (found.cost, evaluate(study, found.sites).coverage) in [
        (each.cost, each.score) for each in found.by_cost
    ]


@pytest.mark.parametrize("seed", range(2))
def test_towers_limit_the_height_and_add_their_cost(seed):
    study = on_towers(seed)
    networks = every_network(study)
    target = 0.85 * max(score for _, score in networks)
    found = plan(study.with_settings(target=target))
    assert found.cost == found.cost_bound == min(cost for cost, score in networks if score >= target)
    towers, kinds = ({each.name: each for each in listed} for listed in (study.candidates, KINDS))
    for site in found.sites:
        tower, kind = towers[site.name], kinds[site.equipment]
        assert (site.eirp_w, site.cost) == (kind.eirp_w, kind.cost + tower.cost)
        assert site.height_m == min(tower.height_m, kind.height_m)
    assert_frontier(study, found)

    found = plan(study.with_settings(budget=170))
    assert (found.budget, found.bound_scope, found.target_met) == (170, "towers", None)
    assert found.cost <= 170
    optimum = max(score for cost, score in networks if cost <= 170)
    assert evaluate(study, found.sites).coverage == optimum == found.upper_bound


def test_a_choice_of_kinds_on_open_ground_beats_each_kind_alone():
    study = study_on(hills(30, 34, seed=1), equipment=KINDS, target=0.85, max_stations=5)
    found = plan(study)
    alone = [plan(replace(study, equipment=(kind,))) for kind in KINDS[1:]]
    assert found.target_met
    assert found.cost < min(each.cost for each in alone if each.target_met)
    assert found.cost == sum(
        kind.cost for site in found.sites for kind in KINDS if kind.name == site.equipment
    )
    assert_frontier(study, found)


def test_a_budget_counts_the_fixed_stations_and_holds_with_a_system():
    study = study_on(hills(20, 22), 200, equipment=KINDS, budget=125, system="dvbt-2k", guard="1/32")
    study = replace(study, fixed=(site_at(study, 6, 6, "F", eirp_w=0.05, cost=20),))
    found = plan(study)
    assert 20 < found.cost <= 125
    assert max(network.cost for network in found.by_cost) <= 125


def test_a_kind_brings_its_antenna():
    kinds = (Equipment("panel", 1, 30, 10, BUILT_IN["panel"]), Equipment("weak", 0.001, 5, 10))
    study = study_on(np.zeros((14, 14)), 300, border=1, equipment=kinds, stations=1, tilt_deg=2)
    (site,) = plan(study).sites
    assert (site.equipment, site.antenna, site.tilt_deg) == ("panel", BUILT_IN["panel"], 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"equipment": KINDS, "budget": 29},
            "budget of 29 is too small for one station: the cheapest costs 30",
        ),
        ({"budget": 100}, "A budget needs costs"),
        ({"equipment": KINDS, "method": "paper"}, "paper's planner cannot choose equipment"),
        ({"exhaustive": True, "method": "paper"}, "paper's planner cannot search exhaustively"),
    ],
)
def test_what_cannot_be_planned_gets_a_message(settings, message):
    with pytest.raises(PartError, match=message):
        plan(study_on(np.zeros((12, 12)), **settings))
