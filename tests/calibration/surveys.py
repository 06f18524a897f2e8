"""Made-up surveys with a known error."""

import numpy as np

from engine.calibration.survey import Survey
from engine.coverage.fields import Fields
from tests.support import hills, site_at, study_on


def hilly(**settings):
    """8 × 9 km of hills with one station."""
    study = study_on(hills(80, 90, 300), **{"eirp_w": 20} | settings)
    return study, site_at(study, 38, 42, eirp_w=20, height_m=30)


def survey_of(study, sites, error_db=0.0, noise_db=0.0, count=600, seed=0, **details):
    """Readings at random cells: the study's prediction plus `error_db`, a number or a function of cells."""
    random = np.random.default_rng(seed)
    cells = np.sort(random.choice(study.grid.size, count, replace=False))
    fields = Fields(study, cells).of_all(sites).astype(float)
    level = 10 * np.log10((10 ** (fields / 10)).sum(axis=0)) + random.normal(0, noise_db, count)
    level += error_db(cells) if callable(error_db) else error_db
    if "noise_floor" in details:
        level = np.maximum(level, details["noise_floor"])
    lon, lat = study.grid.centre_lonlat(cells)
    return Survey("drive.csv", lat, lon, level, "dbuv_m", **details).of(sites)


def at_cells(study, sites, readings, unit="dbuv_m", **details):
    """A survey of these pairs of cell and level."""
    cells, levels = np.transpose(readings)
    lon, lat = study.grid.to_lonlat(*(axis.tolist() for axis in study.grid.centre_xy(cells.astype(int))))
    return Survey("drive.csv", np.array(lat), np.array(lon), levels.astype(float), unit, **details).of(sites)
