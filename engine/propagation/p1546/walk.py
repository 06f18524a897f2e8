"""The kernel that walks each ray once, and reads h1, both horizons and the sea's share off it.

A running sum along the ray gives the mean ground, and a running maximum the transmitter's horizon.
Each receiver keeps its own ground height, takes the nearest steps of its horizon from its true
path, and scans the ray for the rest. Heights are relative to the transmitting antenna.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.jit import kernel
from engine.propagation.p1546 import lanes
from engine.propagation.p1546.lanes import (
    LANES,
    Lanes,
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
from engine.propagation.p1546.rays import FINEST, RAYS_A_SIDE, Receivers

#: Paths are traced this many at a time, so that they stay in the processor's cache.
BATCH = 8192
_COLUMN = BATCH + 3 * LANES
PATHS_SIZE = 9 * _COLUMN
#: Where each quantity starts in a table of paths. The two rises are the horizons' tangents.
DISTANCE_KM, H1_M, RX_ANTENNA_M, TX_RISE, RX_RISE, SEA_SHARE, KIND, _STEPS, _ASIDE = range(
    0, PATHS_SIZE, _COLUMN
)
#: How many steps back from a receiver are read on its true path.
_TRUE_STEPS = 3


class Ground(NamedTuple):
    """A grid's cells, flat. `sea` is empty where there is none."""

    height_m: NDArray[np.float32]
    sea: NDArray[np.uint8]
    rows: int
    cols: int
    cell_km: float


class _Ray(NamedTuple):
    """A ray, and the grid as it sees it."""

    site: int
    #: What a step ahead, and a cell aside, add to a cell's number.
    forward: int
    sideways: int
    #: How far aside of the site the grid's two edges are.
    low: int
    high: int
    drift: float
    step_km: float
    antenna_m: float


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
    ground: Ground,
    receivers: Receivers,
    kinds: NDArray[np.uint16],
    rx_heights_m: NDArray[np.float32],
    site: int,
    mast_m: float,
    members: NDArray[np.int32],
    rays: NDArray[np.uint16],
    paths: NDArray[np.float32],
) -> None:
    """Fill `paths` for the first `len(rays)` of `members`, and some spare entries after them."""
    rows, cols = ground.rows, ground.cols
    site_row, site_col, antenna_m = site // cols, site % cols, ground.height_m[site] + mast_m
    size = max(rows, cols) + 2 * LANES
    walk = _Walk(
        np.empty(2 * size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
    )
    for behind in range(size):
        walk.ground_m[behind] = np.nan
    walk.ground_m[size], walk.summed_m[0], walk.rise[0], walk.sea_steps[0] = -mast_m, mast_m / 2, -np.inf, 0

    stop = 0
    while stop < len(rays):
        start, number = stop, np.int64(rays[stop])
        while stop < len(rays) and rays[np.uint64(stop)] == number:
            stop += 1
        side, drift = number // RAYS_A_SIDE, (number % RAYS_A_SIDE - FINEST) / FINEST
        step_km = ground.cell_km * math.sqrt(1 + drift * drift)
        if side < 2:
            aheads, asides, site_ahead, site_aside = receivers.col, receivers.row, site_col, site_row
            ray = _Ray(site, 1 - 2 * side, cols, -site_row, rows - 1 - site_row, drift, step_km, antenna_m)
        else:
            aheads, asides, site_ahead, site_aside = receivers.row, receivers.col, site_row, site_col
            ray = _Ray(
                site, (5 - 2 * side) * cols, 1, -site_col, cols - 1 - site_col, drift, step_km, antenna_m
            )

        farthest = lanes.filled(0)
        for i in range(start, stop, LANES):
            member = where(lanes.positions() < stop - i, load(members, i), members[i])
            steps = lanes.absolute(to_float(gather(aheads, 0, member) - site_ahead))
            farthest = larger(farthest, steps)
            store(paths, _STEPS + i, steps)
            store(paths, _ASIDE + i, to_float(gather(asides, 0, member) - site_aside))
            kind, rx_height_m = lanes.filled(0), lanes.filled(rx_heights_m[0])
            if len(rx_heights_m) > 1:
                kind = to_float(gather(kinds, 0, member))
                rx_height_m = gather(rx_heights_m, 0, to_int(kind))
            store(paths, KIND + i, kind)
            store(paths, RX_ANTENNA_M + i, rx_height_m)
        _walk_ray(ground, ray, int(lanes.largest(farthest)), walk)
        for i in range(start, stop, LANES):
            _read_ray(ground, ray, walk, paths, i)
        for i in range(start, stop, 4):
            _scan_horizons(ray, walk.ground_m, paths, i)


@lanes.helper
def _walk_ray(ground: Ground, ray: _Ray, length: int, walk: _Walk) -> None:
    total_m, rise, wet = lanes.filled(0), lanes.filled(-np.inf), lanes.filled(0)
    for first in range(1, length + 1, LANES):
        step = smaller(lanes.positions() + first, length)
        aside = smaller(larger(step * ray.drift, ray.low), ray.high)
        here_m = _between(ground.height_m, ray, step, aside)
        total_m = lanes.last(total_m) + lanes.running_sum(here_m)
        rise = larger(lanes.last(rise), lanes.running_max(here_m / step))
        store(walk.ground_m, len(walk.rise) + first, here_m)
        store(walk.summed_m, first, total_m - 0.5 * here_m)
        store(walk.rise, first, rise)
        if len(ground.sea):
            here = to_float(gather(ground.sea, ray.site, _offset(ray, step, lanes.floor(aside + 0.5))))
            wet = lanes.last(wet) + lanes.running_sum(here)
            store(walk.sea_steps, first, wet - here)


@lanes.helper
def _read_ray(ground: Ground, ray: _Ray, walk: _Walk, paths: NDArray[np.float32], i: int) -> None:
    """Complete the paths from `i` on, but for the far part of the receiver's horizon."""
    steps, aside = load(paths, _STEPS + i), load(paths, _ASIDE + i)
    cell, per_step = _offset(ray, steps, aside), 1 / larger(steps, 1)
    own_m = gather(ground.height_m, ray.site, cell) - ray.antenna_m
    eye_m = own_m + load(paths, RX_ANTENNA_M + i)
    distance_km = ground.cell_km * lanes.sqrt(steps * steps + aside * aside)
    store(paths, DISTANCE_KM + i, distance_km)
    store(paths, RX_ANTENNA_M + i, eye_m)

    long = distance_km >= MEAN_TO_KM
    mean_from = where(long, math.ceil(MEAN_FROM_KM / ray.step_km), lanes.floor(0.2 * steps + 0.9))
    mean_to = where(long, smaller(steps, int(MEAN_TO_KM / ray.step_km)), steps)
    sum_m = gather(walk.summed_m, 0, to_int(mean_to)) - gather(walk.summed_m, 0, to_int(mean_from))
    store(paths, H1_M + i, 0 - where(mean_to > mean_from, sum_m / (mean_to - mean_from), own_m))

    tx_step = to_int(smaller(steps, int(TX_HORIZON_KM / ray.step_km)))
    store(paths, TX_RISE + i, gather(walk.rise, 0, tx_step) * (0.001 / ray.step_km))
    rise = lanes.filled(-np.inf)
    for behind in range(1, min(_TRUE_STEPS, int(RX_HORIZON_KM / ray.step_km)) + 1):
        back = smaller(steps, behind)
        here_m = _between(ground.height_m, ray, steps - back, aside - back * per_step * aside)
        rise = larger(rise, (here_m - eye_m) / back)
    store(paths, RX_RISE + i, rise * (0.001 / ray.step_km))

    if len(ground.sea):
        ends = 0.5 * to_float(gather(ground.sea, ray.site, cell) + ground.sea[ray.site])
        store(paths, SEA_SHARE + i, smaller((gather(walk.sea_steps, 0, to_int(steps)) + ends) * per_step, 1))


@lanes.helper
def _scan_horizons(ray: _Ray, ground_m: NDArray[np.float32], paths: NDArray[np.float32], i: int) -> None:
    """Raise four receivers' horizons to the steepest ground on the ray. Four share the loop's cost."""
    steps, eyes_m = _four(paths, _STEPS + i), _four(paths, RX_ANTENNA_M + i)
    horizon, middle = int(RX_HORIZON_KM / ray.step_km), len(ground_m) // 2
    a = b = c = d = lanes.filled(-np.inf)
    for farthest in range(_TRUE_STEPS + LANES, min(int(max(steps)), horizon) + LANES, LANES):
        back, at = farthest - lanes.positions(), middle - farthest
        per_metre = where(back <= horizon, (0.001 / ray.step_km) / back, np.nan)
        a = larger(a, (load(ground_m, at + int(steps[0])) - eyes_m[0]) * per_metre)
        b = larger(b, (load(ground_m, at + int(steps[1])) - eyes_m[1]) * per_metre)
        c = larger(c, (load(ground_m, at + int(steps[2])) - eyes_m[2]) * per_metre)
        d = larger(d, (load(ground_m, at + int(steps[3])) - eyes_m[3]) * per_metre)
    rises = lanes.largest(a), lanes.largest(b), lanes.largest(c), lanes.largest(d)
    for n in range(4):
        place = np.uint64(RX_RISE + i + n)
        paths[place] = max(paths[place], rises[n])


@lanes.helper
def _four(values: NDArray[np.float32], start: int) -> tuple[np.float32, ...]:
    at = np.uint32(start)
    return values[at], values[at + 1], values[at + 2], values[at + 3]


@lanes.helper
def _offset(ray: _Ray, step: Lanes, aside: Lanes) -> Lanes:
    """What to add to the site's number to reach the cell `step` ahead and `aside` across."""
    return to_int(step) * ray.forward + to_int(aside) * ray.sideways


@lanes.helper
def _between(height_m: NDArray[np.float32], ray: _Ray, step: Lanes, aside: Lanes) -> Lanes:
    """The ground `step` ahead, between the two cells around `aside`."""
    whole = larger(smaller(lanes.floor(aside), ray.high - 1), ray.low)
    offset = _offset(ray, step, whole)
    near_m = gather(height_m, ray.site, offset)
    far_m = gather(height_m, ray.site + (ray.sideways if ray.high > ray.low else 0), offset)
    return near_m + (far_m - near_m) * (aside - whole) - ray.antenna_m
