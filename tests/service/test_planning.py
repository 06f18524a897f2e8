from dataclasses import replace

import numpy as np
import pytest
import shapely

from engine import Equipment, InputError, ProtectedPlace, evaluate, plan, search_areas
from engine.coverage.service.locations import without_reception
from engine.coverage.service.protection import Protection
from engine.radio.antennas import BUILT_IN
from engine.results.verdict import verdict
from tests.support import hills, site_at, study_on


def small(**settings):
    return study_on(hills(24, 30, 120), 300, border=3, **{"iterations": 15, **settings})


def protected(limit_dbuv_m=52, **settings):
    """A study whose eastern rim is protected."""
    study = small(protect_limit_dbuv_m=limit_dbuv_m, **{"stations": 2, **settings})
    _, south, east, north = study.grid.bounds_m
    rim = shapely.transform(
        shapely.box(east - 550, south + 50, east - 50, north - 50), study.grid.to_lonlat, interleaved=False
    )
    return replace(study, protected=(ProtectedPlace("Rim", rim),))


def breaches(study, sites):
    return [highest.exceeds for highest in evaluate(study, sites).protected.stations]


@pytest.mark.parametrize("method", ["best", "paper"])
@pytest.mark.parametrize("towers", [False, True])
def test_both_planners_keep_to_the_limit(method, towers):
    study = protected(method=method)
    if towers:
        rows = [
            site_at(study, row, col, f"T{row}-{col}") for row in range(1, 24, 4) for col in range(1, 30, 4)
        ]
        study = replace(study, candidates=tuple(rows))
    assert any(breaches(study, plan(replace(study, protected=())).sites))
    assert breaches(study, plan(study).sites) == [False, False]
    with pytest.raises(InputError, match="No new station can keep to the protection limit of -20"):
        plan(study.with_settings(protect_limit_dbuv_m=-20))


def test_the_best_planner_turns_antennas_and_picks_equipment_for_the_limit():
    turned = protected(40, stations=1, antenna=BUILT_IN["panel"], eirp_w=100)
    (site,) = plan(turned).sites
    assert breaches(turned, [site, replace(site, azimuth_deg=90)]) == [False, True]
    kinds = (Equipment("Small", 5, 30, 1), Equipment("Large", 1e5, 30, 1))
    study = protected(stations=1, equipment=kinds)
    assert [site.equipment for site in plan(replace(study, protected=())).sites] == ["Large"]
    assert [site.equipment for site in plan(study).sites] == ["Small"]


def test_an_exhaustive_search_finds_the_best_cell_that_keeps_to_the_limit():
    study = protected(stations=1, exhaustive=True)
    protection, found = Protection.of(study), plan(study)
    sites = filter(protection.admits, map(study.new_site, range(study.grid.size)))
    best = max(evaluate(study, [site]).coverage for site in sites)
    assert evaluate(study, found.sites).coverage == best == pytest.approx(found.upper_bound)


def test_a_fixed_station_may_break_the_limit_and_search_areas_do_not():
    study = protected()
    study = replace(study, fixed=(site_at(study, 12, 26, "Old"),))
    result = evaluate(study, plan(study).sites)
    assert breaches(study, result.sites) == [True, False]
    cells = np.flatnonzero(study.grid.mask(search_areas(result, loss=0.3)[1]))
    assert len(cells) > 5 and all(Protection.of(study).admits(study.new_site(cell)) for cell in cells)


@pytest.mark.parametrize(
    "settings",
    [
        {"system": "dvbt2-1k", "eirp_w": 3, "reception": "fixed"},
        {"required_cn_db": 15, "eirp_w": 30, "reception": "portable"},
    ],
)
def test_the_plan_for_a_service_serves_more_than_the_plan_for_fc_n(settings):
    study = small(stations=3, **settings)
    plain = without_reception(study)
    others = [plan(each).sites for each in (plain, plain.with_settings(system=None, required_cn_db=None))]
    served = [evaluate(study, sites).service_coverage for sites in (plan(study).sites, *others)]
    assert served[0] > max(served[1:])


def test_a_target_refers_to_the_service_and_takes_fewer_stations():
    study = small(required_cn_db=15, eirp_w=30, reception="portable", target=0.9)
    found, for_fc_n = plan(study), plan(without_reception(study))
    result = evaluate(study, found.sites)
    assert found.target_met and not found.minimal and result.service_coverage >= 0.9 > result.coverage
    assert len(found.sites) < len(for_fc_n.sites)
    assert verdict(study, found)[0].startswith("The target, 90 % of the area served, is met")


def test_a_target_that_an_outside_station_spoils_is_not_met():
    study = small(system="dvbt2-32k", reception="fixed", eirp_w=100, target=0.9, max_stations=2)
    study = replace(study, interferers=(site_at(study, 0, 0, "Other", eirp_w=1e4),))
    found = plan(study)
    assert found.target_met is False and "outside stations" in verdict(study, found)[0]


def test_search_areas_count_the_service_where_fc_n_could_spare_a_station():
    study = small(reception="portable", required_cn_db=10, eirp_w=1e5)
    study = replace(study, interferers=(site_at(study, 1, 28, "Outside", eirp_w=100),))
    sites = [site_at(study, 12, 8, "West"), site_at(study, 8, 22, "East")]
    before = evaluate(study, sites)
    assert before.coverage - evaluate(study, sites[:1]).coverage < 0.01
    cells = np.flatnonzero(study.grid.mask(search_areas(before)[1]))
    assert 0 < len(cells) < study.grid.size / 4
    for cell in cells:
        after = evaluate(study, [sites[0], study.new_site(cell)])
        assert before.service_coverage - after.service_coverage < 0.02
