"""P.1546 over a grid: one site's field at many receivers."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.propagation.clutter import ENVIRONMENTS, surroundings
from engine.propagation.model import Predictor
from engine.propagation.p1546 import corrections
from engine.propagation.p1546.lookup import look_up_fields
from engine.propagation.p1546.path import check_ranges
from engine.propagation.p1546.rays import Receivers, group_by_ray
from engine.propagation.p1546.tables import rx_height_m, tabulate
from engine.propagation.p1546.walk import BATCH, PATHS_SIZE, Mast, TerrainArrays, trace_paths
from engine.scenario import Scenario
from engine.terrain.terrain import Terrain

#: The widest gap between two rays, in cells.
_GAP_CELLS, _DRAFT_GAP_CELLS = 1.5, 4.0


def predictor(
    terrain: Terrain, scenario: Scenario, cells: NDArray[np.int64], draft: bool = False
) -> Predictor:
    """P.1546 for receivers at `cells`. A `draft` one walks fewer rays."""
    check_ranges(frequency_mhz=scenario.frequency_mhz)
    return _RayPredictor(
        terrain, scenario, np.asarray(cells, np.int64), _DRAFT_GAP_CELLS if draft else _GAP_CELLS
    )


class _RayPredictor:
    def __init__(
        self, terrain: Terrain, scenario: Scenario, cells: NDArray[np.int64], gap_cells: float
    ) -> None:
        grid = terrain.grid
        self._terrain, self._frequency_mhz, self._gap_cells = terrain, scenario.frequency_mhz, gap_cells
        self._ranks = None
        if (cells[1:] < cells[:-1]).any():
            cells, self._ranks = np.unique(cells, return_inverse=True)
        if len(cells) and not 0 <= cells[0] <= cells[-1] < grid.size:
            raise InputError("A receiver lies outside the terrain.")
        row_start = np.searchsorted(cells, np.arange(grid.rows + 1) * grid.cols)
        rows, cols = np.divmod(cells.astype(np.int32), np.int32(grid.cols))
        self._receivers = Receivers(rows, cols, row_start)

        around = surroundings(terrain, scenario)
        environment, self._clutter_m = around.environment.ravel(), around.clutter_m.ravel()
        self._kinds, kinds = _receiver_kinds(environment[cells], self._clutter_m[cells])
        self._rx_heights_m = np.array([rx_height_m(scenario, name) for name, _ in kinds], np.float32)
        has_sea, self._diagonal_cells = bool(around.sea.any()), math.hypot(*grid.shape)
        self._tables = tabulate(scenario, kinds, self._diagonal_cells * grid.cell_m / 1000, has_sea)
        self._ground = TerrainArrays(
            _flat(terrain.height_m, np.float32),
            _flat(around.sea, bool).view(np.uint8) if has_sea else np.empty(0, np.uint8),
            max(int(grid.rows), 2),
            max(int(grid.cols), 2),
            grid.cell_m / 1000,
        )

    def __call__(self, cell: int, height_m: float, reach_m: float = math.inf) -> NDArray[np.float32]:
        grid, height_m = self._terrain.grid, float(height_m)
        if not 0 <= cell < grid.size:
            raise InputError("The site lies outside the terrain.")
        check_ranges(tx_height_m=height_m)
        row, col = divmod(int(cell), int(grid.cols))
        mast = Mast(row, col, float(self._terrain.height_m[row, col]), height_m)
        clutter_m = float(self._clutter_m[cell])
        # Eq. 30 would take open ground for a roof at 0 m, and charge a low mast for it.
        tx_clutter_db = (
            corrections.tx_clutter_db(self._frequency_mhz, clutter_m, height_m) if clutter_m else 0.0
        )
        # The site's own cell has no path: it gets free space toward its edge.
        nearest_km = min(grid.cell_m / 2000, corrections.FREE_SPACE_KM)
        reach_cells = min(self._diagonal_cells, max(0.0, float(reach_m) / grid.cell_m)) + 1e-9
        members, rays = group_by_ray(self._receivers, row, col, reach_cells, self._gap_cells)

        fields = np.full(len(self._kinds), -np.inf, np.float32)
        paths = np.empty(PATHS_SIZE, np.float32)
        layout = self._ground, self._receivers, self._kinds, self._rx_heights_m, mast
        for start in range(0, len(rays), BATCH):
            stop = min(start + BATCH, len(rays))
            trace_paths(*layout, members[start:], rays[start:stop], paths)
            look_up_fields(self._tables, paths, members[start:stop], tx_clutter_db, nearest_km, fields)
        return fields if self._ranks is None else fields[self._ranks]


def _flat(values: NDArray[Any], dtype: type) -> NDArray[Any]:
    """A grid's values as the kernels take them, shared where possible. A lone row or column is doubled."""
    for axis in (0, 1):
        if values.shape[axis] == 1:
            values = values.repeat(2, axis)
    return np.require(values, dtype, ["C", "W"]).ravel()


def _receiver_kinds(
    environment: NDArray[np.uint8], clutter_m: NDArray[np.float32]
) -> tuple[NDArray[np.uint16], list[tuple[str, float]]]:
    """Each receiver's place in a list of the pairs of environment and clutter height that occur."""
    places, kinds = np.zeros(len(environment), np.uint16), list[tuple[str, float]]()
    left = np.ones(len(environment), bool)
    while left.any():
        first = left.argmax()
        alike = (environment == environment[first]) & (clutter_m == clutter_m[first])
        name = ENVIRONMENTS[environment[first]]
        places[alike] = len(kinds)
        kinds.append((name, float(clutter_m[first])))
        left &= ~alike
    return places, kinds
