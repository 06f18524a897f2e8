"""Path profile analysis (Attachment 1 to Annex 1). Slopes are in m/km and angles in mrad."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import hot_kernel, inlined_kernel, inner_kernel
from engine.base.lanes import maximum

Reals = NDArray[np.floating[Any]]
Pair = tuple[float, float]

#: Scans run over a multiple of this many points, which leaves no remainder for scalar code.
_BLOCK = 32


class Profile(NamedTuple):
    """Distances from the transmitter and heights above sea level, in single or double precision.

    Point 0 is under the transmitter and point `last` under the receiver; the arrays may run on beyond it.
    Obstacles are sought from point `first` on: 1, unless the points before are known not to matter.
    """

    distance_km: Reals
    height_m: Reals
    first: int
    last: int


class Link(NamedTuple):
    """A path's length, and the heights of its antennas above sea level (d, h_ts, h_rs)."""

    length_km: float
    tx_m: float
    rx_m: float


class Obstruction(NamedTuple):
    """How far the points between the terminals rise above the straight ray; negative where it clears them.

    Each field is the largest over those points, with H a point's height above the ray.
    """

    height_m: float  # H
    tx_slope: float  # H / d_i
    rx_slope: float  # H / (d − d_i)
    fresnel: float  # H |H| / (d_i (d − d_i)), which grows with the diffraction parameter ν


class Horizons(NamedTuple):
    """Each terminal's horizon: its point in the profile, its distance (d_lt, d_lr) and angle (θ_t, θ_r)."""

    tx_point: int
    rx_point: int
    tx_km: float
    rx_km: float
    tx_mrad: float
    rx_mrad: float


@inner_kernel
def _padded(count: int) -> int:
    return (count + _BLOCK - 1) // _BLOCK * _BLOCK


@inlined_kernel
def _sight_line(profile: Profile, link: Link, radius_km: float) -> tuple[Any, ...]:
    """What a scan holds fixed, in the profile's precision: the ray, 500 / a, and the first point."""
    real, first = profile.height_m.dtype.type, np.uint64(profile.first)
    slope = (link.rx_m - link.tx_m) / link.length_km
    length, tx, bulge = real(link.length_km), real(link.tx_m), real(500 / radius_km)
    return length, tx, real(slope), bulge, profile.distance_km[first], profile.height_m[first]


@inlined_kernel
def _scan_point(profile: Profile, line: tuple[Any, ...], step: int) -> tuple[Any, Any, Any, Any]:
    """A point's number, its distances to both terminals and its height above the ray.

    Steps past the end repeat the first point, which changes no maximum.
    """
    length, tx, slope, bulge, near, height = line
    point = np.int32(profile.first)
    if np.int32(step) < np.int32(profile.last - profile.first):
        index = np.uint64(profile.first + step)
        point, near, height = np.int32(index), profile.distance_km[index], profile.height_m[index]
    far = length - near
    return point, near, far, height - tx + near * (bulge * far - slope)


@hot_kernel
def obstruction(profile: Profile, link: Link, radius_km: float) -> Obstruction:
    """The maxima of eq. 13, 15 and 17 on an earth of `radius_km`, or of eq. 87 if that is very large."""
    line = _sight_line(profile, link, radius_km)
    highest = tx_slope = rx_slope = fresnel = profile.height_m.dtype.type(-1e30)
    for step in range(_padded(profile.last - profile.first)):
        _, near, far, above = _scan_point(profile, line, step)
        ratio = above / (near * far)
        highest, fresnel = maximum(highest, above), maximum(fresnel, ratio * abs(above))
        tx_slope, rx_slope = maximum(tx_slope, ratio * far), maximum(rx_slope, ratio * near)
    return Obstruction(np.float64(highest), np.float64(tx_slope), np.float64(rx_slope), np.float64(fresnel))


@hot_kernel
def horizon_slopes(link: Link, terrain: Obstruction, radius_km: float) -> tuple[float, float]:
    """1000 tan θ_t and 1000 tan θ_r: to the horizon, or to the other antenna if in sight (eq. 73 to 80)."""
    slope, dip = (link.rx_m - link.tx_m) / link.length_km, 500 * link.length_km / radius_km
    return slope - dip + max(terrain.tx_slope, 0.0), -slope - dip + max(terrain.rx_slope, 0.0)


@inner_kernel
def _horizon_points(ground: Profile, link: Link, terrain: Obstruction, radius_km: float) -> tuple[int, int]:
    """The first point that reaches `terrain.tx_slope`, and the last that reaches `terrain.rx_slope`.

    On a line-of-sight path, both are the last point that reaches `terrain.fresnel`.
    """
    real, line = ground.height_m.dtype.type, _sight_line(ground, link, radius_km)
    scale_m = abs(link.tx_m) + abs(link.rx_m) + abs(terrain.height_m) + 500
    rounding = real(4 * np.finfo(ground.height_m.dtype).eps * scale_m)
    tx_slope, rx_slope, fresnel = real(terrain.tx_slope), real(terrain.rx_slope), real(terrain.fresnel)
    lowest, highest = np.int32(ground.first), np.int32(ground.last - 1)
    tx_point, rx_point, edge_point = highest, lowest, lowest
    for step in range(_padded(ground.last - ground.first)):
        point, near, far, above = _scan_point(ground, line, step)
        above += rounding
        tx_point = min(tx_point, point if above >= tx_slope * near else highest)
        rx_point = max(rx_point, point if above >= rx_slope * far else lowest)
        edge_point = max(edge_point, point if above * abs(above) >= fresnel * near * far else lowest)
    if terrain.tx_slope <= 0:
        return int(edge_point), int(edge_point)
    return int(min(tx_point, rx_point)), int(rx_point)


@hot_kernel
def horizons(ground: Profile, link: Link, terrain: Obstruction, radius_km: float) -> Horizons:
    """The horizons (eq. 73 to 81), given the bare ground's `terrain` obstruction at `radius_km`.

    On a line-of-sight path the distances are those to the point with the highest ν (eq. 78a and 81a).
    """
    tx_point, rx_point = _horizon_points(ground, link, terrain, radius_km)
    tx_slope, rx_slope = horizon_slopes(link, terrain, radius_km)
    return Horizons(
        tx_point,
        rx_point,
        np.float64(ground.distance_km[tx_point]),
        link.length_km - ground.distance_km[rx_point],
        1000 * math.atan(tx_slope / 1000),
        1000 * math.atan(rx_slope / 1000),
    )


@hot_kernel
def add_moments(moments: Pair, ground: Profile, point: int) -> Pair:
    """The sums v1 and v2 (eq. 83 and 84), carried on from the point before to `point`."""
    before, here = np.uint64(point - 1), np.uint64(point)
    near, far = np.float64(ground.distance_km[before]), np.float64(ground.distance_km[here])
    start, end = (far - near) * ground.height_m[before], (far - near) * ground.height_m[here]
    return moments[0] + (start + end), moments[1] + (end * (2 * far + near) + start * (far + 2 * near))


@hot_kernel
def smooth_surface_m(moments: Pair, length_km: float) -> Pair:
    """h_st and h_sr: the ends of the least-squares line through the ground (eq. 85 and 86)."""
    area, moment = moments[0] * length_km, moments[1]
    return (2 * area - moment) / length_km**2, (moment - area) / length_km**2


@hot_kernel
def above_surface(ground: Profile, link: Link, surface_m: Pair) -> Link:
    """The link with its heights above a smooth surface, which stays under each terminal's ground (eq. 90)."""
    tx_surface_m = min(surface_m[0], ground.height_m[0])
    rx_surface_m = min(surface_m[1], ground.height_m[ground.last])
    return Link(link.length_km, link.tx_m - tx_surface_m, link.rx_m - rx_surface_m)


@hot_kernel
def diffraction_link(ground: Profile, link: Link, surface_m: Pair) -> Link:
    """The link above the smooth surface, as lowered by the highest obstacle (eq. 87 to 89, and 37)."""
    flat = obstruction(ground, link, 1e30)
    drop = flat.height_m / (flat.tx_slope + flat.rx_slope) if flat.height_m > 0 else 0.0
    return above_surface(
        ground, link, (surface_m[0] - drop * flat.tx_slope, surface_m[1] - drop * flat.rx_slope)
    )


@hot_kernel
def ducting_heights_m(
    ground: Profile, link: Link, surface_m: Pair, horizon: Horizons
) -> tuple[float, float, float]:
    """The effective heights h_te and h_re, and the roughness h_m between the horizons (eq. 90 to 93)."""
    real, effective = ground.height_m.dtype.type, above_surface(ground, link, surface_m)
    tx_surface_m, rx_surface_m = link.tx_m - effective.tx_m, link.rx_m - effective.rx_m
    slope = real((rx_surface_m - tx_surface_m) / link.length_km)
    highest = real(-1e30)
    for point in range(horizon.tx_point, horizon.rx_point + 1):
        highest = maximum(
            highest, ground.height_m[np.uint64(point)] - slope * ground.distance_km[np.uint64(point)]
        )
    return effective.tx_m, effective.rx_m, float(highest) - tx_surface_m
