"""RB: where a station may move in one iteration. Lengths are in cells, and points are (row, col)."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from engine.base.kernels import kernel
from engine.terrain.grid import Grid

Point = tuple[int, int]
#: (a, b, c) keeps the points where a·row + b·col + c ≥ 0; (a, b) has length 1.
HalfPlane = tuple[float, float, float]

_ON_THE_LINE = 1e-6


def next_radius(radius: float, coverage_rose: bool, tau: float, shape: tuple[int, int]) -> float:
    """r(n, t): narrower after a gain, else wider, from one cell to half the grid's shorter side."""
    return max(1.0, min(radius / tau if coverage_rose else radius * tau, min(shape) / 2))


def quadrant(station: Point, m: Point, p: Point, overlap_m: int, overlap_p: int) -> tuple[HalfPlane, ...]:
    """The quadrant that holds `station`, whose coverage overlaps that of its neighbours `m` and `p`.

    One axis runs through both neighbours, and the other crosses it at d_m from `m` (eq. 19). An axis
    that passes through the station cuts nothing off.
    """
    length, overlap = math.dist(m, p), overlap_m + overlap_p
    if not (length and overlap):
        return ()
    down, right = (p[0] - m[0]) / length, (p[1] - m[1]) / length
    d_m = overlap_m / overlap * length
    row, col = m[0] + d_m * down, m[1] + d_m * right
    cuts = []
    for a, b in ((down, right), (-right, down)):
        side = a * (station[0] - row) + b * (station[1] - col)
        if abs(side) > _ON_THE_LINE:
            sign = math.copysign(1, side)
            cuts.append((sign * a, sign * b, -sign * (a * row + b * col)))
    return tuple(cuts)


@dataclass(frozen=True)
class Region:
    """A disc, cut by half-planes. Its edges belong to it."""

    centre: Point
    radius: float
    cuts: tuple[HalfPlane, ...] = ()

    def spans(self, grid: Grid) -> NDArray[np.int32]:
        """For each row that the disc meets, the region's first cell and the one past its last."""
        cuts = np.array(self.cuts, float).reshape(-1, 3)
        return _row_spans(*self.centre, float(self.radius), cuts, *grid.shape)

    def mask(self, grid: Grid) -> NDArray[np.float32]:
        """1 in the region, and 0 elsewhere."""
        mask = np.zeros(grid.size, np.float32)
        for first, past in self.spans(grid).tolist():
            mask[first:past] = 1
        return mask.reshape(grid.shape)

    def outline(self, grid: Grid) -> NDArray[np.float64]:
        """The closed edge of the region's part on the grid, as rows of x and y in metres."""
        centre, far = np.array(self.centre), 4.0 * (grid.rows + grid.cols)
        area = shapely.Point(centre).buffer(max(self.radius, 0.5))
        area &= shapely.box(-0.5, -0.5, grid.rows - 0.5, grid.cols - 0.5)
        for a, b, c in self.cuts:
            inward, along = np.array([a, b]), np.array([-b, a]) * far
            foot = -c * inward
            area &= shapely.Polygon([foot - along, foot + along, foot + inward * far])
        rows, cols = shapely.get_coordinates(area).T + 0.5
        return np.column_stack([grid.west_m + cols * grid.cell_m, grid.north_m - rows * grid.cell_m])


@kernel
def _row_spans(
    centre_row: int, centre_col: int, radius: float, cuts: NDArray[np.float64], rows: int, cols: int
) -> NDArray[np.int32]:
    top, bottom = max(0, centre_row - int(radius)), min(rows - 1, centre_row + int(radius))
    spans = np.empty((bottom - top + 1, 2), np.int32)
    for row in range(top, bottom + 1):
        half = math.sqrt(radius * radius - (row - centre_row) ** 2)
        left, right = max(0.0, centre_col - half), min(cols - 1.0, centre_col + half)
        for cut in range(len(cuts)):
            slope, at_zero = cuts[cut, 1], cuts[cut, 0] * row + cuts[cut, 2] + _ON_THE_LINE
            if slope > 0:
                left = max(left, min(-at_zero / slope, float(cols)))
            elif slope < 0:
                right = min(right, max(-at_zero / slope, -1.0))
            elif at_zero < 0:
                right = -1.0
        first = math.ceil(left)
        spans[row - top, 0] = row * cols + first
        spans[row - top, 1] = row * cols + max(first, math.floor(right) + 1)
    return spans
