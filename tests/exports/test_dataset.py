"""An evaluation's maps as an xarray Dataset."""

import numpy as np
import pyproj
import pytest

from engine.coverage.evaluation import evaluate
from engine.errors import InputError
from tests.exports.cases import full_project, plain_project


def test_the_layers_give_the_evaluations_figures():
    project = full_project()
    evaluation = evaluate(project.study, project.plan.sites)
    maps = evaluation.to_dataset()
    cells = int(maps.roi.sum())
    assert int(maps.covered.sum()) / cells == evaluation.coverage
    assert int(maps.served.sum()) / cells == evaluation.sfn_coverage
    assert int(maps.overlap.sum()) == evaluation.covered_by.sum()
    np.testing.assert_array_equal(maps.margin_db >= 0, maps.covered)
    np.testing.assert_array_equal(maps.cinr_db.notnull(), maps.roi)
    assert (maps.field_dbuv_m.units, maps.stations) == ("dBµV/m", [site.name for site in evaluation.sites])


def test_each_station_is_the_best_server_at_its_own_coordinates():
    project = plain_project()
    maps = evaluate(project.study, project.plan.sites).to_dataset()
    to_grid = pyproj.Transformer.from_crs("EPSG:4326", maps.best_server.rio.crs, always_xy=True)
    for number, site in enumerate(project.plan.sites, 1):
        x_m, y_m = to_grid.transform(site.lon, site.lat)
        assert maps.best_server.sel(x=x_m, y=y_m, method="nearest", tolerance=0.1) == number


def test_a_layer_that_does_not_apply_is_refused():
    evaluation = evaluate(plain_project().study, ())
    assert "served" not in evaluation.to_dataset()
    with pytest.raises(InputError, match=r"no layer 'served'.*covered"):
        evaluation.to_dataset(["served"])
