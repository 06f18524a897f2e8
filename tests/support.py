"""Small made-up studies, and the paper's case."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from engine.radio.calibration import Calibration, Correction
from engine.scenario import Scenario
from engine.study import Study
from engine.terrain.grid import Grid
from engine.terrain.terrain import Terrain

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"


def hills(rows=60, cols=70, relief_m=250.0, seed=0):
    """Smooth random heights from 20 m up."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(rows, cols)), 3)
    return 20 + relief_m * (noise - noise.min()) / np.ptp(noise)


def study_on(height_m, cell_m=100.0, border=5, *, land_cover=None, sea=None, **settings):
    """A study on these heights, whose ROI leaves `border` cells free on each side.

    Other keywords are fields of `Study` or of `Scenario`.
    """
    rows, cols = np.shape(height_m)
    grid = Grid(-22.7, -43.6, -cols * cell_m / 2, rows * cell_m / 2, cell_m, rows, cols)
    box = shapely.box(*grid.bounds_m).buffer(-border * cell_m)
    roi = shapely.transform(box, grid.to_lonlat, interleaved=False)
    terrain = Terrain(grid, np.asarray(height_m, np.float32), np.ones(grid.shape, bool), land_cover, sea)
    parts = {name: settings.pop(name) for name in list(settings) if name in Study.__dataclass_fields__}
    return replace(Study(Scenario(resolution_m=cell_m, **settings), roi, grid.mask(roi), terrain), **parts)


def site_at(study, row, col, name="A", **details):
    return replace(study.new_site(row * study.grid.cols + col, name), **details)


def made_up_calibration(offset_db, **correction):
    """The same correction for both models, as if made under the default settings at 100 m cells."""
    corrections = [
        Correction(model=model, offset_db=offset_db, **{"interval_db": 1.5, "scatter_db": 6} | correction)
        for model in ("p1546", "p1812")
    ]
    return Calibration(
        survey="drive.csv", points=200, recommended="p1812", corrections=corrections, frequency_mhz=600,
        rx_height_m=10, lowest_mast_m=30, highest_mast_m=30, resolution_m=100, environment="rural",
        land_cover=False, nearest_km=0.2, farthest_km=8,
    )  # fmt: skip


def queimados(**settings):
    """The paper's case, from the reference data."""
    from engine.build import build_study
    from engine.io.regions import read_region

    folder = SHARED / "queimados"
    return build_study(
        read_region(folder / "queimados.geojson"), folder / "S23W044.hgt.zip", Scenario(**settings)
    )
