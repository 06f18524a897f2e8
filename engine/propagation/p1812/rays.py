"""The ground along one ray, which all of that ray's receivers share.

Heights are above the transmitter's ground, so that single precision keeps their digits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base import lanes
from engine.base.kernels import kernel_part
from engine.base.lanes import LANES, Lanes, floor, gather, larger, load, smaller, store, to_int, where
from engine.propagation.p1812.profile import FLAT_RADIUS_KM, Pair
from engine.propagation.p1812.radio import ANOMALOUS_RADIUS_KM, Radio
from engine.propagation.p1812.zones import PathZones, trace_zones

#: On a map, clutter begins this far from each antenna, whatever the size of the cells.
CLUTTER_GAP_KM = 0.05
#: Clutter is read this far from an antenna, so that on the border of two cells the farther one counts.
CLUTTER_READ_KM = CLUTTER_GAP_KM + 0.0001
#: The height of a point that is not part of a profile.
ABSENT_M = -1e12
#: A *scan* searches a profile for obstacles on the median, the anomalous or a flat earth. It takes the
#: bare ground, or the top of the clutter if `COVERED` is added to its number.
MEDIAN, ANOMALOUS, FLAT, COVERED = 0, 2, 4, 1
SCANS = FLAT + 1


class PaddedTerrain(NamedTuple):
    """The grid as rays read it. Each array repeats its last row and column, for interpolation."""

    height_m: NDArray[np.float32]
    clutter_m: NDArray[np.float32]
    zones: NDArray[np.uint8]
    cell_km: float
    has_clutter: bool
    has_sea: bool


class Sampling(NamedTuple):
    """How finely the ground is read."""

    spread: int  # the most cells between neighbouring rays, at a receiver; a power of two
    step: int  # cells between the samples of a ray
    own_points: int  # how many points before the receiver lie on its own path, at most a cell apart


class Transmitter(NamedTuple):
    """Where the rays start."""

    row: int
    col: int
    ground_m: float
    height_m: float


class Scans(NamedTuple):
    """The scans that a map needs."""

    numbers: NDArray[np.int64]
    bulge: NDArray[np.float32]  # 500 / a, by number: the earth's drop in m at 1 km
    cover: int  # `COVERED` if there is clutter, or else 0


class Ray(NamedTuple):
    """Working memory for one ray. Index i is its i-th sample, and what is known on arriving there."""

    distance_km: NDArray[np.float32]
    ground_m: NDArray[np.float32]
    moments: NDArray[np.float32]  # rows v1 and v2
    #: These four have a row for each scan. A rise is the height above the antenna's horizontal plane.
    rise_m: NDArray[np.float32]
    horizon_slope: NDArray[np.float32]  # the steepest rise so far, in m/km
    horizon_km: NDArray[np.float32]  # where it is
    peak_m: NDArray[np.float32]  # the highest rise in each block of `LANES` points, from point 1 on
    zones: NDArray[np.int32]
    zone_rows: NDArray[np.float32]


def scans_for(radio: Radio, has_clutter: bool) -> Scans:
    """Half of the time needs no anomalous earth, and open ground no scan of the clutter."""
    earths = (MEDIAN, ANOMALOUS) if radio.time_percent < 50 else (MEDIAN,)
    numbers = [earth + cover for earth in earths for cover in ((0, COVERED) if has_clutter else (0,))]
    radii_km = np.repeat([radio.radius_km, ANOMALOUS_RADIUS_KM, FLAT_RADIUS_KM], 2)
    return Scans(
        np.array([*numbers, FLAT], np.int64), (500 / radii_km).astype(np.float32), COVERED * has_clutter
    )


def empty_ray(ground: PaddedTerrain, sampling: Sampling) -> Ray:
    """Room for the longest ray across the grid, with what holds at its first point."""
    count = math.ceil(math.hypot(*ground.height_m.shape) / sampling.step) + 2 * LANES
    return Ray(
        (np.arange(count) * (sampling.step * ground.cell_km)).astype(np.float32),
        np.zeros(count, np.float32),
        np.zeros((2, count), np.float32),
        np.empty((SCANS, count), np.float32),
        np.full((SCANS, count), ABSENT_M, np.float32),
        np.zeros((SCANS, count), np.float32),
        np.empty((SCANS, count // LANES), np.float32),
        np.empty(count, np.int32),
        np.empty((count, len(PathZones._fields)), np.float32),
    )


@kernel_part
def height_at_m(ground: PaddedTerrain, site: Transmitter, row: Lanes, col: Lanes) -> Lanes:
    """The ground at any point of the grid, interpolated."""
    width, top, left = ground.height_m.shape[1], floor(row), floor(col)
    corner = to_int(top) * width + to_int(left)
    return lanes.bilinear(ground.height_m, width, corner, row - top, col - left) - site.ground_m


@kernel_part
def cell_at(ground: PaddedTerrain, row: Lanes, col: Lanes) -> Lanes:
    """The cell that a point falls in."""
    return to_int(row + 0.5) * ground.height_m.shape[1] + to_int(col + 0.5)


@kernel_part
def walk(ground: PaddedTerrain, scans: Scans, site: Transmitter, stride: Pair, last: int, ray: Ray) -> None:
    """Sample a ray up to point `last`, in steps of `stride` cells south and east."""
    count, step_km = len(ray.distance_km), ray.distance_km[1]
    sum_m = weighted_m = lanes.filled(0)
    for first in range(1, last + 1, LANES):
        point, near_km = lanes.positions() + first, load(ray.distance_km, first)
        row = smaller(larger(site.row + point * stride[0], 0), ground.height_m.shape[0] - 2)
        col = smaller(larger(site.col + point * stride[1], 0), ground.height_m.shape[1] - 2)
        covered_m = bare_m = height_at_m(ground, site, row, col)
        store(ray.ground_m, first, bare_m)
        if ground.has_clutter:
            clutter_m = gather(ground.clutter_m, cell_at(ground, row, col))
            covered_m = bare_m + where(near_km > CLUTTER_READ_KM, clutter_m, 0)
        if ground.has_sea:
            store(ray.zones, first, gather(ground.zones, cell_at(ground, row, col)))

        # Eq. 83 and 84 for equal steps.
        sum_m = lanes.last(sum_m) + lanes.running_sum(bare_m)
        weighted_m = lanes.last(weighted_m) + lanes.running_sum(bare_m * point)
        store(ray.moments, first, step_km * (2 * sum_m - bare_m))
        store(ray.moments, count + first, step_km * step_km * (6 * weighted_m - (3 * point + 1) * bare_m))

        for index in range(len(scans.numbers)):
            scan = scans.numbers[index]
            top_m = covered_m if scan & COVERED else bare_m
            rise_m = top_m - site.height_m - scans.bulge[scan] * near_km * near_km
            slope = rise_m / near_km
            steepest = larger(lanes.running_max(slope), ray.horizon_slope[scan, first - 1])
            horizon_km = lanes.running_max(where(slope >= steepest, near_km, ray.horizon_km[scan, first - 1]))
            ray.peak_m[scan, first // LANES] = lanes.largest(rise_m)
            store(ray.rise_m, scan * count + first, rise_m)
            store(ray.horizon_slope, scan * count + first, steepest)
            store(ray.horizon_km, scan * count + first, horizon_km)
    if ground.has_sea:
        ray.zones[0] = ground.zones[site.row, site.col]
        trace_zones(ray.distance_km, ray.zones, last, ray.zone_rows)
