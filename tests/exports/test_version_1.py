"""A project saved in version 1 must open for ever. Never write `project-v1.sfn` again."""

import numpy as np
import pytest

from engine.coverage.evaluation import evaluate
from engine.io.project import load_project, stored_figures
from engine.terrain.grid import Grid
from tests.support import ROOT

FIXTURE = ROOT / "tests" / "fixtures" / "project-v1.sfn"


@pytest.fixture(scope="module")
def project():
    return load_project(FIXTURE)


def test_its_ground(project):
    study, terrain = project.study, project.study.terrain
    assert study.name == "São Tomé & <hills>"
    assert study.grid == Grid(-22.7, -43.6, -2500, 2000, 100, 40, 50)
    assert terrain.height_m.sum(dtype=float) == pytest.approx(261_620.4)
    assert np.bincount(terrain.land_cover.ravel())[[10, 30, 50, 80]].tolist() == [504, 1046, 370, 80]
    assert (terrain.sea.sum(), (~terrain.known).sum(), study.population.sum()) == (80, 6, 17_125)
    assert (terrain.voids_filled, terrain.surface_model, terrain.credits) == (3, True, ("Made up",))
    assert len(study.cells) == 1188
    assert len(study.roi.geoms[0].interiors) == 1
    np.testing.assert_array_equal(study.grid.mask(study.roi), study.roi_mask)
    assert study.exclude.bounds == pytest.approx((-43.61, -22.704, -43.605, -22.7), abs=1e-5)


def test_its_settings(project):
    expected = {"eirp_w": 4, "frequency_mhz": 557.142857, "target": 0.45, "rho_lm": 0.4, "seed": 7}
    expected |= {"system": "dvbt2-1k", "guard": "1/16", "pilot_pattern": "PP5", "required_cn_db": 18}
    assert expected.items() <= dict(project.study.scenario).items()
    assert project.study.scenario.cover_classes[0].clutter_m == 15


def test_its_sites_and_results(project):
    study, plan = project.study, project.plan
    fixed, pinned, plain, spare = plan.sites
    assert [site.name for site in plan.sites] == ["=1+1", "<b>A</b>", "Morro d'Água", "Spare"]
    assert (fixed.lat, fixed.lon, fixed.eirp_w, fixed.height_m) == (-22.6914209, -43.612165, 8, 45)
    assert (fixed.azimuth_deg, fixed.tilt_deg, fixed.antenna.horizontal_db[90]) == (75, 2, -3.01)
    assert (pinned.pinned, pinned.delay_us, plain.eirp_w, spare.on_air) == (True, 3.5, None, False)
    assert (study.fixed, project.antennas) == ((fixed,), (fixed.antenna,))
    assert (study.antenna.name, [site.cost for site in study.candidates]) == ("cardioid", [1200.5, 900, 3000])
    assert (plan.method, plan.upper_bound, plan.target_met, plan.minimal) == ("best", 0.99, True, True)
    assert (plan.cost, plan.cost_bound) == (2100.5, 2000)
    assert [(len(network.sites), network.upper_bound) for network in plan.by_count] == [(2, 0.3), (4, 0.99)]
    assert project.saved == {"Two masts": (fixed, pinned)}
    assert project.traces["paper"][1] == (2, 2, 0.4, 0.25, 0.5)
    assert project.traces["best"] == plan.trace == ((1, 2, None, 0.6, 0.6), (2, 3, None, 0.85, 0.85))


def test_it_reopens_to_the_figures_that_it_was_saved_with(project):
    saved, evaluation = stored_figures(FIXTURE), evaluate(project.study, project.plan.sites)
    assert (saved.coverage, saved.sfn_coverage) == (629 / 1188, 555 / 1188)
    assert saved.population_coverage == pytest.approx(0.4848665)
    # Another processor's rounding may tip a cell at the threshold; the fullest holds 0.4 % of the people.
    for name, value in saved:
        assert getattr(evaluation, name) == pytest.approx(value, abs=0.005)
