"""A model with a calibration's correction added to its fields."""

import math

import numpy as np
from numpy.typing import NDArray

from engine.propagation.model import Predictor
from engine.radio.calibration import Calibration, Correction
from engine.terrain.terrain import Terrain


def with_correction(
    model: Predictor, calibration: Calibration, fit: Correction, terrain: Terrain, cells: NDArray[np.int64]
) -> Predictor:
    """`model`, which predicts at `cells`, with `fit` added."""
    grid = terrain.grid
    offset_db: np.float32 | NDArray[np.float32] = np.float32(fit.offset_db)
    if fit.classes and terrain.land_cover is not None:
        by_code = np.zeros(256, np.float32)
        by_code[[entry.code for entry in fit.classes]] = [entry.offset_db for entry in fit.classes]
        offset_db = offset_db + by_code[terrain.land_cover.ravel()[cells]]

    def with_offset(cell: int, height_m: float, reach_m: float = math.inf) -> NDArray[np.float32]:
        return model(cell, height_m, reach_m) + offset_db

    if not fit.slope_db:
        return with_offset
    scale = np.float32(grid.cell_m / 1000 / fit.reference_km)
    rows, cols = (axis.astype(np.float32) for axis in np.divmod(cells, grid.cols))
    nearest, farthest = (km / fit.reference_km for km in (calibration.nearest_km, calibration.farthest_km))

    def with_slope(cell: int, height_m: float, reach_m: float = math.inf) -> NDArray[np.float32]:
        row, col = divmod(int(cell), grid.cols)
        ratio = (np.sqrt((rows - row) ** 2 + (cols - col) ** 2) * scale).clip(nearest, farthest)
        return with_offset(cell, height_m, reach_m) + np.float32(fit.slope_db) * np.log10(ratio)

    return with_slope
