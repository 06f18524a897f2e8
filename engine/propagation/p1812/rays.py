"""Profiles for a map: receivers share the samples of a fan of rays, and add their own last few.

A receiver's ray follows from its offset from the transmitter alone. The fan doubles each time the
distance does, so that rays stay about equally far apart and most of them are short.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import inlined_kernel, inner_kernel, kernel
from engine.propagation.p1812.profile import Pair, Profile, add_moments
from engine.propagation.p1812.zones import PathZones, trace_zones

#: Rows of `Ray.points`.
DISTANCE, GROUND, COVERED = range(3)
_ROWS = 3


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


class Ray(NamedTuple):
    """Working memory for one ray. Index i is its i-th sample, and what is known on arriving there."""

    points: NDArray[np.float32]  # rows DISTANCE (km), GROUND and COVERED (with clutter)
    spare: NDArray[np.float32]  # the samples that a receiver's own points have displaced
    moments: NDArray[np.float64]  # v1 and v2
    horizon: NDArray[np.int32]  # the transmitter's horizon so far, in rows GROUND and COVERED
    zones: NDArray[np.uint8]
    zone_rows: NDArray[np.float64]


class RayMembers(NamedTuple):
    """The receivers of each ray, as linked lists that end with −1."""

    heads: NDArray[np.int32]  # each ray's first receiver
    links: NDArray[np.int32]  # each receiver's offset south and east, and the next one on its ray
    squares: NDArray[np.int64]  # the square of each ray's length, in cells


def empty_ray(ground: PaddedTerrain, sampling: Sampling) -> Ray:
    """Room for the longest ray across the grid."""
    count = math.ceil(math.hypot(*ground.height_m.shape) / sampling.step) + sampling.own_points + 3
    points = np.zeros((_ROWS, count), np.float32)
    points[DISTANCE] = np.arange(count) * (sampling.step * ground.cell_km)
    return Ray(
        points,
        np.empty((_ROWS, sampling.own_points + 1), np.float32),
        np.zeros((count, 2)),
        np.zeros((_ROWS, count), np.int32),
        np.empty(count, np.uint8),
        np.empty((count, len(PathZones._fields))),
    )


def fan_divisions(ground: PaddedTerrain, sampling: Sampling) -> NDArray[np.int32]:
    """For each offset along the major axis, the number of rays in an eighth of the circle."""
    rays = np.maximum(np.arange(max(ground.height_m.shape)) / sampling.spread, 8)
    return (2 ** np.ceil(np.log2(rays))).astype(np.int32)


@kernel
def sort_into_rays(
    rows: NDArray[np.int32],
    cols: NDArray[np.int32],
    tx: tuple[int, int],
    reach: float,
    divisions: NDArray[np.int32],
) -> RayMembers:
    """List the receivers within `reach` cells of the transmitter by their rays."""
    finest = divisions[-1]
    heads, links = np.empty(8 * finest + 4, np.int32), np.empty((len(rows), 3), np.int32)
    squares = np.empty(len(heads), np.int64)
    for number in range(len(heads)):
        heads[number], squares[number] = -1, 0
    for receiver in range(len(rows)):
        south, east = rows[receiver] - tx[0], cols[receiver] - tx[1]
        square = south * south + east * east
        if square > reach * reach:
            continue
        steep = abs(south) > abs(east)
        along, across = (south, east) if steep else (east, south)
        count = divisions[np.uint64(abs(along))]
        slot = np.int64(np.rint(across * count / max(abs(along), 1)) * (finest / count))
        ray = np.uint64((2 * steep + (along < 0)) * (2 * finest + 1) + finest + slot)
        links[receiver, 0], links[receiver, 1], links[receiver, 2] = south, east, heads[ray]
        heads[ray] = receiver
        squares[ray] = max(squares[ray], square)
    return RayMembers(heads, links, squares)


@inner_kernel
def direction(number: int, finest: int) -> Pair:
    """The unit vector, south and east, of a ray as `sort_into_rays` numbers them."""
    side, slot = divmod(number, 2 * finest + 1)
    slope = (slot - finest) / finest
    length = math.sqrt(1 + slope * slope)
    along, across = (-1 if side % 2 else 1) / length, slope / length
    return (along, across) if side >= 2 else (across, along)


@inlined_kernel
def _nearest(row: float, col: float) -> tuple[np.uint32, np.uint32]:
    return np.uint32(np.int32(row + 0.5)), np.uint32(np.int32(col + 0.5))


@inlined_kernel
def _sample(ground: PaddedTerrain, ray: Ray, point: int, row: float, col: float) -> None:
    """Set a point's heights: the ground's bilinear, and the clutter's from the cell it falls in."""
    index, heights, one = np.uint64(point), ground.height_m, np.uint32(1)
    top, left = np.int32(row), np.int32(col)
    down, right = np.float32(row - top), np.float32(col - left)
    north, west = np.uint32(top), np.uint32(left)
    upper = heights[north, west] + right * (heights[north, west + one] - heights[north, west])
    lower = heights[north + one, west] + right * (
        heights[north + one, west + one] - heights[north + one, west]
    )
    ray.points[GROUND, index] = height_m = upper + down * (lower - upper)
    if ground.has_clutter:
        ray.points[COVERED, index] = height_m + ground.clutter_m[_nearest(row, col)]


@inlined_kernel
def profile_of(ray: Ray, heights: int, first: int, last: int) -> Profile:
    """The ray's points as a profile, with the `heights` of row GROUND or COVERED."""
    return Profile(ray.points[DISTANCE], ray.points[heights], first, last)


@inner_kernel
def _trace_horizon(ray: Ray, heights: int, last: int, tx_m: float, radius_km: float) -> None:
    steepest, horizon = np.float32(-1e30), np.int32(1)
    antenna_m, bulge = np.float32(tx_m), np.float32(500 / radius_km)
    for point in range(1, last + 1):
        index = np.uint64(point)
        distance_km = ray.points[DISTANCE, index]
        slope = (ray.points[heights, index] - antenna_m) / distance_km - bulge * distance_km
        horizon = np.int32(point) if slope > steepest else horizon
        steepest = max(steepest, slope)
        ray.horizon[heights, index] = horizon


@inner_kernel
def walk(
    ground: PaddedTerrain,
    ray: Ray,
    tx: tuple[int, int],
    stride: Pair,
    last: int,
    tx_m: float,
    radius_km: float,
) -> None:
    """Sample a ray up to point `last`, in steps of `stride` cells south and east."""
    bottom, right = ground.height_m.shape[0] - 2.0, ground.height_m.shape[1] - 2.0
    for point in range(last + 1):
        row = min(max(tx[0] + point * stride[0], 0.0), bottom)
        col = min(max(tx[1] + point * stride[1], 0.0), right)
        _sample(ground, ray, point, row, col)
        if ground.has_sea:
            ray.zones[point] = ground.zones[_nearest(row, col)]
    moments, bare = (0.0, 0.0), profile_of(ray, GROUND, 1, last)
    for point in range(1, last + 1):
        moments = add_moments(moments, bare, point)
        ray.moments[np.uint64(point), 0], ray.moments[np.uint64(point), 1] = moments
    for heights in range(GROUND, COVERED + ground.has_clutter):
        _trace_horizon(ray, heights, last, tx_m, radius_km)
    if ground.has_sea:
        trace_zones(ray.points[DISTANCE], ray.zones, last, ray.zone_rows)


@inlined_kernel
def branch_off(
    ground: PaddedTerrain,
    sampling: Sampling,
    ray: Ray,
    rx: tuple[int, int],
    offset: tuple[int, int],
    length: float,
) -> tuple[int, int]:
    """End the ray's profile with a receiver's own points. It lies at `offset`, `length` cells away.

    Returns the last shared point and the receiver's point; `rejoin` undoes the change.
    """
    intervals = max(math.ceil(length), 2)
    own, share = min(sampling.own_points, intervals - 1), 1 / intervals
    shared = max(int(length * (1 - (own + 0.5) * share) / sampling.step), 0)
    last = shared + own + 1
    for back in range(own + 1):
        point, behind = np.uint64(last - back), back * share
        for row in range(_ROWS):
            ray.spare[row, back] = ray.points[row, point]
        ray.points[DISTANCE, point] = length * ground.cell_km * (1 - behind)
        _sample(ground, ray, last - back, rx[0] - behind * offset[0], rx[1] - behind * offset[1])
    return shared, last


@inlined_kernel
def rejoin(ray: Ray, shared: int, last: int) -> None:
    """Put back the samples that `branch_off` displaced."""
    for back in range(last - shared):
        for row in range(_ROWS):
            ray.points[row, np.uint64(last - back)] = ray.spare[row, back]
