"""Profile analysis for the receivers of one ray, one in each lane.

A receiver's profile is the ray's up to a *shared* point, and then a few points on its own path. Where
there is clutter, two more of its own points stand at `CLUTTER_GAP_KM` from the antennas. Each lane masks
the points that are not its own, so no receiver's result depends on its neighbours.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base import lanes
from engine.base.kernels import kernel_part
from engine.base.lanes import (
    LANES,
    Lanes,
    absolute,
    floor,
    gather,
    larger,
    load,
    smaller,
    store,
    to_int,
    where,
)
from engine.propagation.p1812 import profile, rays
from engine.propagation.p1812.profile import Link, Obstruction, Pair
from engine.propagation.p1812.rays import (
    ABSENT_M,
    CLUTTER_GAP_KM,
    CLUTTER_READ_KM,
    COVERED,
    FLAT,
    PaddedTerrain,
    Ray,
    Sampling,
    Transmitter,
)

#: Where each result of a scan starts: the fields of `Obstruction`, and both horizons' distances from the
#: transmitter.
_TX_SLOPE, _RX_SLOPE, _FRESNEL, _TX_EDGE, _RX_EDGE, _RESULTS = range(0, 6 * LANES, LANES)
#: Where each quantity of an own point starts.
_DISTANCE, _BARE, _COVERED, _POINT = range(0, 4 * LANES, LANES)


class LaneMemory(NamedTuple):
    """Working memory for the receivers in hand."""

    own_points: int  # as in `Sampling`
    own: NDArray[np.float32]  # those points, and the two at the clutter's edges
    results: NDArray[np.float32]  # of each scan
    fields: NDArray[np.float32]


def empty_memory(sampling: Sampling) -> LaneMemory:
    sizes = (sampling.own_points + 2) * _POINT, rays.SCANS * _RESULTS, LANES
    return LaneMemory(sampling.own_points, *(np.empty(size, np.float32) for size in sizes))


@kernel_part
def sample_own_points(
    ground: PaddedTerrain,
    sampling: Sampling,
    site: Transmitter,
    offset: Pair,
    length: Lanes,
    memory: LaneMemory,
) -> Lanes:
    """Sample the own points of receivers at `offset`, `length` cells away. Returns their last shared point.

    A path that is too short for all of its own points repeats the first.
    """
    length_km, intervals = length * ground.cell_km, larger(0 - floor(0 - length), 2)
    own, gap = smaller(intervals - 1, sampling.own_points), smaller(CLUTTER_GAP_KM / length_km, 0.5)
    for point in range(sampling.own_points + 2 * ground.has_clutter):
        if point < sampling.own_points:
            read = share = 1 - smaller(own, sampling.own_points - point) / intervals
            cluttered = smaller(share, 1 - share) * length_km > CLUTTER_READ_KM
        else:
            share, read = gap, gap * (CLUTTER_READ_KM / CLUTTER_GAP_KM)
            if point > sampling.own_points:
                share, read = 1 - share, 1 - read
            cluttered = length_km > 1.9999 * CLUTTER_GAP_KM
        bare_m = rays.height_at_m(ground, site, site.row + share * offset[0], site.col + share * offset[1])
        store(memory.own, point * _POINT + _DISTANCE, share * length_km)
        store(memory.own, point * _POINT + _BARE, bare_m)
        if ground.has_clutter:
            cell = rays.cell_at(ground, site.row + read * offset[0], site.col + read * offset[1])
            clutter_m = where(cluttered, gather(ground.clutter_m, cell), 0)
            store(memory.own, point * _POINT + _COVERED, where(clutter_m > 0, bare_m + clutter_m, ABSENT_M))
    return larger(floor(length * (1 - (own + 0.5) / intervals) / sampling.step), 0)


@kernel_part
def smooth_surface_m(ray: Ray, memory: LaneMemory, shared: Lanes, end: Pair) -> Pair:
    """h_st and h_sr, from the ray's sums and the own points. `end` is the receiver's distance and ground."""
    index = to_int(shared)
    moments = gather(ray.moments, index), gather(ray.moments, index + len(ray.distance_km))
    before = shared * ray.distance_km[1], gather(ray.ground_m, index)
    for point in range(memory.own_points):
        here = load(memory.own, point * _POINT + _DISTANCE), load(memory.own, point * _POINT + _BARE)
        moments, before = profile.add_moments(moments, before, here), here
    return profile.smooth_surface_m(profile.add_moments(moments, before, end), end[0])


@kernel_part
def _least(values: Lanes) -> int:
    return int(0 - lanes.largest(0 - values))


@kernel_part
def find_obstacles(ray: Ray, scan: int, bulge: float, memory: LaneMemory, shared: Lanes, link: Link) -> None:
    """Run one scan. That of the clutter must follow that of the bare ground, whose obstacles it takes over.

    The transmitter's horizon comes from the ray. What is left to find is the receiver's horizon if the
    path is blocked, which lies no nearer to the transmitter, or else the point with the highest ν.
    """
    length_km, step_km = link.length_km, ray.distance_km[1]
    own_points, heights = memory.own_points, _BARE
    if scan & COVERED:
        own_points, heights = own_points + 2, _COVERED
        shared = larger(smaller(shared, floor((length_km - CLUTTER_READ_KM) / step_km)), 0)
    direct = (link.rx_m - link.tx_m) / length_km - bulge * length_km
    index = to_int(shared) + scan * len(ray.distance_km)
    steepest, tx_edge_km = gather(ray.horizon_slope, index), gather(ray.horizon_km, index)
    first_km = tx_edge_km
    for point in range(own_points):
        near_km = load(memory.own, point * _POINT + _DISTANCE)
        slope = (load(memory.own, point * _POINT + heights) - link.tx_m) / near_km - bulge * near_km
        steepest, tx_edge_km = larger(steepest, slope), where(slope > steepest, near_km, tx_edge_km)
    blocked = steepest > direct

    # `worst` is the largest H / (d − d_i) on a blocked path, and H |H| / (d_i (d − d_i)) on a clear one.
    worst, edge_km = (
        where(blocked, (steepest - direct) * tx_edge_km / (length_km - tx_edge_km), -3e38),
        tx_edge_km,
    )
    for point in range(own_points):
        near_km = load(memory.own, point * _POINT + _DISTANCE)
        above_m = (
            load(memory.own, point * _POINT + heights) - link.tx_m - (direct + bulge * near_km) * near_km
        )
        value = above_m * where(blocked, 1, absolute(above_m) / near_km) / (length_km - near_km)
        worst, edge_km = larger(worst, value), where(value >= worst, near_km, edge_km)
    # A flat earth matters only where it is blocked.
    last_km = (shared + 0.5) * step_km
    span_km = where(blocked, first_km, 0), where(blocked, last_km, 0) if scan == FLAT else last_km
    worst, edge_km = _search_ray(ray, scan, span_km, length_km, direct, blocked, worst, edge_km)

    at = scan * _RESULTS
    store(memory.results, at + _TX_SLOPE, steepest - direct)
    store(memory.results, at + _RX_SLOPE, where(blocked, larger(worst, 0), 0))
    store(memory.results, at + _FRESNEL, where(blocked, 0, worst))
    store(memory.results, at + _TX_EDGE, where(blocked, smaller(tx_edge_km, edge_km), edge_km))
    store(memory.results, at + _RX_EDGE, edge_km)
    if scan & COVERED:
        for result in range(at, at + _TX_EDGE, LANES):
            bare = load(memory.results, result - COVERED * _RESULTS)
            store(memory.results, result, larger(load(memory.results, result), bare))


@kernel_part
def _search_ray(
    ray: Ray,
    scan: int,
    span_km: Pair,
    length_km: Lanes,
    direct: Lanes,
    blocked: Lanes,
    worst: Lanes,
    edge_km: Lanes,
) -> Pair:
    """Raise `worst` by the ray's points in `span_km`, and move `edge_km` to the point that sets it.

    The search runs back from the receivers, and passes over each block whose peak cannot beat `worst`.
    """
    least_weight, clear = where(blocked, 1, 0), where(blocked, 0, 1)
    block_km, row = LANES * ray.distance_km[1], np.uint64(scan)
    nearest = _least(where(span_km[1] > 0, larger(span_km[0] - ray.distance_km[1], 0) / block_km - 0.01, 1e9))
    for block in range(int(lanes.largest(span_km[1] / block_km)), nearest - 1, -1):
        first = np.uint64(block * LANES + 1)
        from_km, to_km = ray.distance_km[first], ray.distance_km[first + np.uint64(LANES - 1)]
        most_m = ray.peak_m[row, np.uint64(block)] - smaller(direct * from_km, direct * to_km)
        needed = worst * where(blocked, larger(length_km - to_km, 0), to_km * (length_km - from_km))
        may_win = (most_m * where(blocked, 1, absolute(most_m)) > needed) & (to_km >= span_km[0])
        last_km = where(may_win, span_km[1], 0)
        if not lanes.any_lane(from_km < last_km):
            continue
        for back in range(LANES):
            point = first + np.uint64(LANES - 1 - back)
            here_km = ray.distance_km[point]
            above_m = ray.rise_m[row, point] - direct * here_km
            weight = larger(least_weight, absolute(above_m) * (clear * (np.float32(1) / here_km)))
            value = where(here_km < last_km, above_m * weight / (length_km - here_km), -3e38)
            worst, edge_km = larger(worst, value), where(value > worst, here_km, edge_km)
    return worst, edge_km


@kernel_part
def obstruction(memory: LaneMemory, scan: int) -> Obstruction:
    """What a scan found. No loss needs `rx_slope` if clear or `fresnel` if blocked, so they are 0 there."""
    results, at = memory.results, scan * _RESULTS
    return Obstruction(
        load(results, at + _TX_SLOPE),
        load(results, at + _RX_SLOPE),
        load(results, at + _FRESNEL),
    )


@kernel_part
def horizon_points_km(memory: LaneMemory, scan: int) -> Pair:
    """How far from the transmitter a scan of the bare ground found both horizons."""
    return load(memory.results, scan * _RESULTS + _TX_EDGE), load(memory.results, scan * _RESULTS + _RX_EDGE)


@kernel_part
def highest_above_m(ray: Ray, memory: LaneMemory, shared: Lanes, line: Pair, span_km: Pair) -> Lanes:
    """The most that the ground within `span_km` rises above a `line`: its first height and its slope."""
    from_km, to_km = span_km
    step_km, highest_m = ray.distance_km[1], lanes.filled(ABSENT_M)
    last_km = smaller(to_km, (shared + 0.5) * step_km)
    for point in range(_least(from_km / step_km), int(lanes.largest(last_km / step_km)) + 2):
        here_km = ray.distance_km[np.uint64(point)]
        above_m = ray.ground_m[np.uint64(point)] - line[1] * here_km
        highest_m = larger(highest_m, where((here_km >= from_km) & (here_km <= last_km), above_m, ABSENT_M))
    for point in range(memory.own_points):
        near_km = load(memory.own, point * _POINT + _DISTANCE)
        above_m = load(memory.own, point * _POINT + _BARE) - line[1] * near_km
        highest_m = larger(highest_m, where((near_km >= from_km) & (near_km <= to_km), above_m, ABSENT_M))
    return highest_m - line[0]
