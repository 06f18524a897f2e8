"""Where new stations can be built."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

import engine
from engine.coverage.notices import notices
from tests.support import hills, site_at, study_on

STUDY = study_on(hills(40, 50), eirp_w=0.5, stations=2, iterations=15, within_m=300)
SHAPES_M = shapely.GeometryCollection([
    shapely.LineString([(-9000, -700), (0, 130), (9000, 900)]),
    shapely.Point(1210, -1420),
    shapely.box(-2300, 700, -1000, 1900),
])  # fmt: skip
NEAR = shapely.transform(SHAPES_M, STUDY.grid.to_lonlat, interleaved=False)


def test_allowed_ground_lies_within_the_distance():
    distance_m = shapely.distance(SHAPES_M, shapely.points(*STUDY.grid.centre_xy(np.arange(STUDY.grid.size))))
    allowed = replace(STUDY, near=NEAR).allowed.ravel()
    assert distance_m[allowed].max() <= 300.5
    assert distance_m[~allowed].min() >= 299


def test_the_slope_is_that_of_the_ground():
    ramp = study_on(np.tile(np.arange(20) * 100 * np.tan(np.radians(12)), (20, 1)))
    assert ramp.with_settings(max_slope_deg=12.1).allowed.all()
    assert not ramp.with_settings(max_slope_deg=11.9).allowed.any()


@pytest.mark.parametrize("method", ["paper", "best"])
def test_both_planners_obey(method):
    study = replace(STUDY, near=NEAR).with_settings(method=method, max_slope_deg=8)
    sites = engine.plan(study).sites
    assert len(sites) == 2
    assert study.allowed.mean() < 0.2
    assert all(study.allowed.flat[study.cell_of(site)] for site in sites)


def test_a_tower_or_a_dragged_station_elsewhere_is_left_out_or_pointed_out():
    beside, away = site_at(STUDY, 19, 25, "Beside"), site_at(STUDY, 35, 10, "Away")
    study = replace(STUDY, near=NEAR, candidates=(beside, away))
    assert study.usable_candidates == (beside,)
    assert notices(engine.evaluate(study, [beside, away])) == (
        "Away stands more than 300 m from the given roads or points.",
    )


def test_shapes_of_every_kind_survive_a_file_and_a_project(tmp_path):
    features = [{"type": "Feature", "geometry": shapely.geometry.mapping(part)} for part in NEAR.geoms]
    (tmp_path / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    study = replace(STUDY, near=engine.read_shapes(tmp_path / "roads.geojson"))
    engine.save_project(engine.Project(study), tmp_path / "work.sfn")
    reopened = engine.load_project(tmp_path / "work.sfn").study
    np.testing.assert_array_equal(reopened.allowed, replace(STUDY, near=NEAR).allowed)
