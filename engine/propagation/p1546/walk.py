"""The kernel that walks each ray once, and reads h1, both horizons and the sea's share off it.

A running sum along the ray gives the mean ground, and a running maximum the transmitter's horizon.
The receiver's clearance angle is too sensitive to take from a ray that passes a little aside: the
ray only says how far back the horizon is, and the ground there is read on the receiver's own path.
Heights are relative to the transmitting antenna.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base import lanes
from engine.base.kernels import kernel, kernel_part
from engine.base.lanes import (
    LANES,
    Lanes,
    floor,
    gather,
    larger,
    load,
    smaller,
    store,
    to_float,
    to_int,
    where,
)
from engine.propagation.p1546.profile import MEAN_FROM_KM, MEAN_TO_KM, RX_HORIZON_KM, TX_HORIZON_KM
from engine.propagation.p1546.rays import Receivers, ray_step

#: Paths are traced this many at a time, so that they stay in the processor's cache.
BATCH = 8192
_COLUMN = BATCH + 3 * LANES
PATHS_SIZE = 10 * _COLUMN
#: Where each quantity starts in a table of paths. The two rises are the horizons' tangents.
DISTANCE_KM, H1_M, RX_ANTENNA_M, TX_RISE, RX_RISE, SEA_SHARE, KIND = range(0, 7 * _COLUMN, _COLUMN)
_STEPS, _SOUTH, _EAST = range(7 * _COLUMN, PATHS_SIZE, _COLUMN)
#: The low bits of a rise, which a scan gives up to carry its number of steps: 16 km of 1 m cells fit.
_TAG = 2**14 - 1


class TerrainArrays(NamedTuple):
    """The cells of a grid of at least 2 × 2, flat. `sea` is empty where there is none."""

    height_m: NDArray[np.float32]
    sea: NDArray[np.uint8]
    rows: int
    cols: int
    cell_km: float


class Mast(NamedTuple):
    """Where the rays start."""

    row: int
    col: int
    ground_m: float
    height_m: float


class _Walk(NamedTuple):
    """What lies along a ray, by step."""

    #: Step 0 is in the middle. Before it, where a scan may run on to, is NaN.
    ground_m: NDArray[np.float32]
    #: The trapezoid sum of the ground so far, give or take a constant.
    summed_m: NDArray[np.float32]
    #: The transmitter's horizon so far, in metres a step.
    rise: NDArray[np.float32]
    #: How many of the steps in between are at sea.
    sea_steps: NDArray[np.float32]


@kernel
def trace_paths(
    ground: TerrainArrays,
    receivers: Receivers,
    kinds: NDArray[np.uint16],
    rx_heights_m: NDArray[np.float32],
    mast: Mast,
    members: NDArray[np.int32],
    rays: NDArray[np.uint16],
    paths: NDArray[np.float32],
) -> None:
    """Fill `paths` for the first `len(rays)` of `members`, and some spare entries after them."""
    size = max(ground.rows, ground.cols) + 2 * LANES
    walk = _Walk(
        np.empty(2 * size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
    )
    for behind in range(size):
        walk.ground_m[behind] = np.nan
    walk.ground_m[size], walk.summed_m[0] = -mast.height_m, mast.height_m / 2
    walk.rise[0], walk.sea_steps[0] = -np.inf, 0

    stop = 0
    while stop < len(rays):
        start, ray = stop, rays[stop]
        while stop < len(rays) and rays[np.uint64(stop)] == ray:
            stop += 1
        farthest = lanes.filled(0)
        for i in range(start, stop, LANES):
            member = where(lanes.positions() < stop - i, load(members, i), members[i])
            south = to_float(gather(receivers.row, member) - mast.row)
            east = to_float(gather(receivers.col, member) - mast.col)
            steps = larger(lanes.absolute(south), lanes.absolute(east))
            farthest = larger(farthest, steps)
            kind, rx_height_m = lanes.filled(0), lanes.filled(rx_heights_m[0])
            if len(rx_heights_m) > 1:
                kind = to_float(gather(kinds, member))
                rx_height_m = gather(rx_heights_m, to_int(kind))
            store(paths, _SOUTH + i, south)
            store(paths, _EAST + i, east)
            store(paths, _STEPS + i, steps)
            store(paths, KIND + i, kind)
            store(paths, RX_ANTENNA_M + i, rx_height_m)

        rows_a_step, cols_a_step = ray_step(ray)
        step_km = ground.cell_km * math.sqrt(rows_a_step * rows_a_step + cols_a_step * cols_a_step)
        _walk_ray(ground, mast, rows_a_step, cols_a_step, int(lanes.largest(farthest)), walk)
        for i in range(start, stop, 4):
            _find_horizons(walk.ground_m, min(int(RX_HORIZON_KM / step_km), _TAG), paths, i)
        for i in range(start, stop, LANES):
            _read_ray(ground, mast, walk, step_km, paths, i)
    for i in range(0, len(rays), LANES):
        _read_horizons(ground, mast, paths, i, lanes.positions() < len(rays) - i)


@kernel_part
def _walk_ray(
    ground: TerrainArrays, mast: Mast, rows_a_step: float, cols_a_step: float, length: int, walk: _Walk
) -> None:
    total_m, rise, wet = lanes.filled(0), lanes.filled(-np.inf), lanes.filled(0)
    for first in range(1, length + 1, LANES):
        step = lanes.positions() + first
        row = smaller(larger(mast.row + step * rows_a_step, 0), ground.rows - 1)
        col = smaller(larger(mast.col + step * cols_a_step, 0), ground.cols - 1)
        here_m = _height_m(ground, mast, row, col)
        total_m = lanes.last(total_m) + lanes.running_sum(here_m)
        rise = larger(lanes.last(rise), lanes.running_max(here_m / step))
        store(walk.ground_m, len(walk.rise) + first, here_m)
        store(walk.summed_m, first, total_m - 0.5 * here_m)
        store(walk.rise, first, rise)
        if len(ground.sea):
            here = to_float(gather(ground.sea, to_int(row + 0.5) * ground.cols + to_int(col + 0.5)))
            wet = lanes.last(wet) + lanes.running_sum(here)
            store(walk.sea_steps, first, wet - here)


@kernel_part
def _find_horizons(ground_m: NDArray[np.float32], horizon: int, paths: NDArray[np.float32], i: int) -> None:
    """Note each receiver's steepest rise within `horizon` steps, tagged. Four share the loop's cost."""
    at_a, eye_a_m = _viewpoint(ground_m, paths, i)
    at_b, eye_b_m = _viewpoint(ground_m, paths, i + 1)
    at_c, eye_c_m = _viewpoint(ground_m, paths, i + 2)
    at_d, eye_d_m = _viewpoint(ground_m, paths, i + 3)
    a = b = c = d = lanes.filled(-np.inf)
    steps = max(at_a, at_b, at_c, at_d) - len(ground_m) // 2
    for farthest in range(LANES, min(steps, horizon) + LANES, LANES):
        back = farthest - lanes.positions()
        per_step = where(back <= horizon, 1 / back, np.nan)
        a = larger(a, _tagged((load(ground_m, at_a - farthest) - eye_a_m) * per_step, back))
        b = larger(b, _tagged((load(ground_m, at_b - farthest) - eye_b_m) * per_step, back))
        c = larger(c, _tagged((load(ground_m, at_c - farthest) - eye_c_m) * per_step, back))
        d = larger(d, _tagged((load(ground_m, at_d - farthest) - eye_d_m) * per_step, back))
    rises = lanes.largest(a), lanes.largest(b), lanes.largest(c), lanes.largest(d)
    for n in range(4):
        paths[np.uint64(RX_RISE + i + n)] = rises[n]


@kernel_part
def _viewpoint(ground_m: NDArray[np.float32], paths: NDArray[np.float32], i: int) -> tuple[int, np.float32]:
    """A receiver's place in `ground_m`, and its antenna's height if it stood on the ray."""
    at = len(ground_m) // 2 + int(paths[np.uint64(_STEPS + i)])
    return at, ground_m[np.uint64(at)] + paths[np.uint64(RX_ANTENNA_M + i)]


@kernel_part
def _tagged(rise: Lanes, back: Lanes) -> Lanes:
    return lanes.from_bits(lanes.to_bits(rise) & ~_TAG | to_int(back))


@kernel_part
def _read_ray(
    ground: TerrainArrays, mast: Mast, walk: _Walk, step_km: float, paths: NDArray[np.float32], i: int
) -> None:
    """Everything but the receiver's horizon, for the paths from `i` on."""
    steps, south, east = load(paths, _STEPS + i), load(paths, _SOUTH + i), load(paths, _EAST + i)
    site = mast.row * ground.cols + mast.col
    cell = site + to_int(south) * ground.cols + to_int(east)
    own_m = gather(ground.height_m, cell) - (mast.ground_m + mast.height_m)
    distance_km = ground.cell_km * lanes.sqrt(south * south + east * east)
    store(paths, DISTANCE_KM + i, distance_km)
    store(paths, RX_ANTENNA_M + i, own_m + load(paths, RX_ANTENNA_M + i))

    long = distance_km >= MEAN_TO_KM
    mean_from = where(long, math.ceil(MEAN_FROM_KM / step_km), floor(0.2 * steps + 0.9))
    mean_to = where(long, smaller(steps, int(MEAN_TO_KM / step_km)), steps)
    sum_m = gather(walk.summed_m, to_int(mean_to)) - gather(walk.summed_m, to_int(mean_from))
    store(paths, H1_M + i, 0 - where(mean_to > mean_from, sum_m / (mean_to - mean_from), own_m))

    tx_step = to_int(smaller(steps, int(TX_HORIZON_KM / step_km)))
    store(paths, TX_RISE + i, gather(walk.rise, tx_step) * (0.001 / step_km))
    if len(ground.sea):
        ends = 0.5 * to_float(gather(ground.sea, cell) + ground.sea[site])
        store(paths, SEA_SHARE + i, (gather(walk.sea_steps, to_int(steps)) + ends) / larger(steps, 1))


@kernel_part
def _read_horizons(
    ground: TerrainArrays, mast: Mast, paths: NDArray[np.float32], i: int, used: Lanes
) -> None:
    """Replace each tagged rise with the true one, from the two points of the own profile around it.

    That profile has the fewest evenly spaced points that are at most a cell apart.
    """
    south, east = where(used, load(paths, _SOUTH + i), 0), where(used, load(paths, _EAST + i), 0)
    eye_m, distance_km = load(paths, RX_ANTENNA_M + i), larger(load(paths, DISTANCE_KM + i), 1e-6)
    points = larger(0 - floor(0 - lanes.sqrt(south * south + east * east)), 1)
    seen = smaller(points, floor(RX_HORIZON_KM / distance_km * points))
    steps_back = to_float(lanes.to_bits(load(paths, RX_RISE + i)) & _TAG)
    nearer = floor(steps_back / larger(load(paths, _STEPS + i), 1) * points)
    rise = lanes.filled(-np.inf)
    for further in range(2):
        back = larger(lanes.filled(1), smaller(seen, nearer + further)) / points
        here_m = _height_m(ground, mast, mast.row + (1 - back) * south, mast.col + (1 - back) * east)
        rise = larger(rise, (here_m - eye_m) / back)
    store(paths, RX_RISE + i, rise * 0.001 / distance_km)


@kernel_part
def _height_m(ground: TerrainArrays, mast: Mast, row: Lanes, col: Lanes) -> Lanes:
    """The ground at any point of the grid."""
    top, left = smaller(floor(row), ground.rows - 2), smaller(floor(col), ground.cols - 2)
    corner = to_int(top) * ground.cols + to_int(left)
    return lanes.bilinear(ground.height_m, ground.cols, corner, row - top, col - left) - (
        mast.ground_m + mast.height_m
    )
