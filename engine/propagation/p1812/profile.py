"""Path profile analysis (Attachment 1 to Annex 1). Slopes are in m/km and angles in mrad."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import hot_kernel, kernel_part
from engine.base.lanes import larger, maximum, smaller, where

Reals = NDArray[np.floating[Any]]
Pair = tuple[float, float]

#: The radius of a flat earth.
FLAT_RADIUS_KM = 1e30


class Profile(NamedTuple):
    """Distances from the transmitter and heights above sea level, in single or double precision.

    Point 0 is under the transmitter and point `last` under the receiver; the arrays may run on beyond it.
    """

    distance_km: Reals
    height_m: Reals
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

    tx_slope: float  # H / d_i
    rx_slope: float  # H / (d − d_i)
    fresnel: float  # H |H| / (d_i (d − d_i)), which grows with the diffraction parameter ν


class Horizons(NamedTuple):
    """Each terminal's horizon: its distance (d_lt, d_lr) and angle (θ_t, θ_r)."""

    tx_km: float
    rx_km: float
    tx_mrad: float
    rx_mrad: float


@hot_kernel
def obstruction(profile: Profile, link: Link, radius_km: float) -> Obstruction:
    """The maxima of eq. 13, 15 and 17 on an earth of `radius_km`, or of eq. 87 on a flat one."""
    real = profile.height_m.dtype.type
    length, tx, bulge = real(link.length_km), real(link.tx_m), real(500 / radius_km)
    slope = real((link.rx_m - link.tx_m) / link.length_km)
    tx_slope = rx_slope = fresnel = real(-1e30)
    for point in range(1, profile.last):
        near = profile.distance_km[np.uint64(point)]
        far = length - near
        above = profile.height_m[np.uint64(point)] - tx + near * (bulge * far - slope)
        ratio = above / (near * far)
        tx_slope, rx_slope = maximum(tx_slope, ratio * far), maximum(rx_slope, ratio * near)
        fresnel = maximum(fresnel, ratio * abs(above))
    return Obstruction(np.float64(tx_slope), np.float64(rx_slope), np.float64(fresnel))


def above_ray_m(ground: Profile, link: Link, radius_km: float) -> Reals:
    """H for each point between the terminals."""
    near_km, slope = ground.distance_km[1 : ground.last], (link.rx_m - link.tx_m) / link.length_km
    bulge = 500 / radius_km * (link.length_km - near_km)
    return ground.height_m[1 : ground.last] - link.tx_m + near_km * (bulge - slope)


@kernel_part
def horizon_slopes(link: Link, terrain: Obstruction, radius_km: float) -> tuple[float, float]:
    """1000 tan θ_t and 1000 tan θ_r: to the horizon, or to the other antenna if in sight (eq. 73 to 80)."""
    slope, dip = (link.rx_m - link.tx_m) / link.length_km, 500 * link.length_km / radius_km
    return slope - dip + larger(terrain.tx_slope, 0.0), 0 - slope - dip + larger(terrain.rx_slope, 0.0)


def horizons(ground: Profile, link: Link, radius_km: float) -> Horizons:
    """The horizons over bare `ground` (eq. 73 to 81). Of equal points, each terminal takes its nearest.

    On a line-of-sight path the distances are those to the point with the highest ν (eq. 78a and 81a).
    """
    terrain, above_m = obstruction(ground, link, radius_km), above_ray_m(ground, link, radius_km)
    above_m += 4 * np.finfo(float).eps * (abs(link.tx_m) + abs(link.rx_m) + np.abs(above_m).max() + 500)
    near_km = ground.distance_km[1 : ground.last]
    far_km = link.length_km - near_km
    if terrain.tx_slope <= 0:
        tx_point = rx_point = np.flatnonzero(above_m * abs(above_m) >= terrain.fresnel * near_km * far_km)[-1]
    else:
        rx_point = np.flatnonzero(above_m >= terrain.rx_slope * far_km)[-1]
        tx_point = min(np.flatnonzero(above_m >= terrain.tx_slope * near_km)[0], rx_point)
    tx_mrad, rx_mrad = (1000 * math.atan(slope / 1000) for slope in horizon_slopes(link, terrain, radius_km))
    return Horizons(float(near_km[tx_point]), float(far_km[rx_point]), tx_mrad, rx_mrad)


@kernel_part
def add_moments(moments: Pair, before: Pair, here: Pair) -> Pair:
    """The sums v1 and v2 (eq. 83 and 84), carried on by one point. A point is its distance and its height."""
    near, far = before[0], here[0]
    start, end = (far - near) * before[1], (far - near) * here[1]
    return moments[0] + (start + end), moments[1] + (end * (2 * far + near) + start * (far + 2 * near))


@kernel_part
def smooth_surface_m(moments: Pair, length_km: float) -> Pair:
    """h_st and h_sr: the ends of the least-squares line through the ground (eq. 85 and 86)."""
    area, moment, square = moments[0] * length_km, moments[1], length_km * length_km
    return (2 * area - moment) / square, (moment - area) / square


@kernel_part
def above_surface(link: Link, ground_m: Pair, surface_m: Pair) -> Link:
    """The link with its heights above a smooth surface, which stays under each terminal's ground (eq. 90)."""
    tx_surface_m, rx_surface_m = smaller(surface_m[0], ground_m[0]), smaller(surface_m[1], ground_m[1])
    return Link(link.length_km, link.tx_m - tx_surface_m, link.rx_m - rx_surface_m)


@kernel_part
def lowered_surface_m(surface_m: Pair, highest_m: float, flat: Obstruction) -> Pair:
    """The smooth surface for diffraction, as lowered by the highest H on a `flat` earth (eq. 87 to 89)."""
    drop = where(flat.tx_slope > 0, highest_m / larger(flat.tx_slope + flat.rx_slope, 1e-30), 0.0)
    return surface_m[0] - drop * flat.tx_slope, surface_m[1] - drop * flat.rx_slope


@kernel_part
def surface_line(link: Link, effective: Link) -> Pair:
    """The smooth surface under the `effective` heights: its height at the transmitter, and its slope."""
    start_m = link.tx_m - effective.tx_m
    return start_m, (link.rx_m - effective.rx_m - start_m) / link.length_km


def roughness_m(ground: Profile, link: Link, effective: Link, horizon: Horizons) -> float:
    """h_m: the most that the ground rises above the smooth surface between the horizons (eq. 91 to 93)."""
    start_m, slope = surface_line(link, effective)
    between = (ground.distance_km >= horizon.tx_km) & (link.length_km - ground.distance_km >= horizon.rx_km)
    return float((ground.height_m - slope * ground.distance_km)[between].max()) - start_m
