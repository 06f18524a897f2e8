"""The field at the end of one given profile."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError
from engine.propagation.p1812 import profile
from engine.propagation.p1812.diffraction import delta_bullington_db, smooth_excess_db
from engine.propagation.p1812.losses import PathAnalysis, basic_losses, field_dbuv_m
from engine.propagation.p1812.profile import Link, Profile, Reals
from engine.propagation.p1812.radio import (
    ANOMALOUS_RADIUS_KM,
    EARTH_RADIUS_KM,
    Radio,
    normal_deviate,
    radio_for,
)
from engine.propagation.p1812.zones import COASTAL, INLAND, SEA, PathZones, trace_zones

_LONGEST_KM = 3000


def field_strength(
    *,
    frequency_mhz: float,
    profile_km: ArrayLike,
    profile_m: ArrayLike,
    tx_height_m: float,
    rx_height_m: float,
    tx_lat: float,
    tx_lon: float,
    rx_lat: float,
    rx_lon: float,
    time_percent: float = 50.0,
    location_percent: float = 50.0,
    location_sigma_db: float = 0.0,
    clutter_m: ArrayLike | None = None,
    zones: ArrayLike | None = None,
    vertical: bool = False,
    delta_n: float = 45.0,
    n0: float = 325.0,
    tx_coast_km: float | None = None,
    rx_coast_km: float | None = None,
    erp_w: float = 1000.0,
) -> float:
    """Predict the field strength at the end of one terrain profile with Recommendation ITU-R P.1812-6.

    A path shorter than the Recommendation's 0.25 km follows the same equations. The field is outdoors.

    Parameters
    ----------
    frequency_mhz : float
        Frequency, from 30 to 6,000. [MHz]
    profile_km : array-like
        Distance of each point from the transmitter: three or more, rising from 0 to at most 3,000. [km]
    profile_m : array-like
        Height of the ground above sea level at each point. [m]
    tx_height_m, rx_height_m : float
        Height of each antenna above its ground, from 1 to 3,000. [m]
    tx_lat, tx_lon, rx_lat, rx_lon : float
        Position of each terminal. They give the latitude of the path's centre. [°]
    time_percent : float, default 50
        Share of the time for which the field is exceeded, from 1 to 50. [%]
    location_percent : float, default 50
        Share of locations at which the field is exceeded, from 1 to 99. [%]
    location_sigma_db : float, default 0
        Standard deviation of the field over locations, σ_loc. It does not apply at sea. [dB]
    clutter_m : array-like, optional
        Height of the clutter at each point. That at the two terminals is not used. [m]
    zones : array-like, optional
        Radio-climatic zone of each point: 1 for sea, 3 for coastal land or 4 for inland, the default.
    vertical : bool, default False
        Whether the polarisation is vertical.
    delta_n : float, default 45
        Fall of the refractivity through the lowest kilometre, ΔN, from 0 to under 157. [N-units/km]
    n0 : float, default 325
        Refractivity at sea level, from 200 to 500. [N-units]
    tx_coast_km, rx_coast_km : float, optional
        Distance over land from each terminal to the coast. By default it is measured along `zones`.
        It is always 0 for a terminal at sea. [km]
    erp_w : float, default 1000
        Effective radiated power, relative to a half-wave dipole. [W]

    Returns
    -------
    float
        The field strength that is exceeded for the given shares of time and locations. [dBµV/m]

    Raises
    ------
    InputError
        If an input is outside its range. The message names it.

    References
    ----------
    Recommendation ITU-R P.1812-6 (2021), "A path-specific propagation prediction method for point-to-area
    terrestrial services in the frequency range 30 MHz to 6 000 MHz", Annex 1. The result is eq. 70.

    Examples
    --------
    >>> field = field_strength(
    ...     frequency_mhz=600,
    ...     profile_km=[0, 1, 2, 3, 4],
    ...     profile_m=[120, 80, 140, 60, 50],
    ...     tx_height_m=30,
    ...     rx_height_m=10,
    ...     tx_lat=-22.70,
    ...     tx_lon=-43.60,
    ...     rx_lat=-22.736,
    ...     rx_lon=-43.60,
    ... )
    >>> round(field, 1)
    65.3
    """
    radio = radio_for(
        _number("frequency_mhz", frequency_mhz, 30, 6000),
        _number("time_percent", time_percent, 1, 50),
        vertical,
        _number("delta_n", delta_n, 0, 156.999),
        _number("n0", n0, 200, 500),
    )
    distance_km = _distances_km(profile_km)
    count = len(distance_km)
    ground_m = _points("profile_m", profile_m, count, -12_000, 12_000)
    cover_m = np.zeros(count) if clutter_m is None else _points("clutter_m", clutter_m, count, 0, 1000)
    codes = np.full(count, INLAND, np.uint8) if zones is None else _zones(zones, count)
    link = Link(
        float(distance_km[-1]),
        float(ground_m[0]) + _number("tx_height_m", tx_height_m, 1, 3000),
        float(ground_m[-1]) + _number("rx_height_m", rx_height_m, 1, 3000),
    )
    centre_lat = _centre_lat(
        _number("tx_lat", tx_lat, -90, 90),
        _number("rx_lat", rx_lat, -90, 90),
        _number("rx_lon", rx_lon, -360, 360) - _number("tx_lon", tx_lon, -360, 360),
        link.length_km,
    )
    path_zones = _path_zones(distance_km, codes, tx_coast_km, rx_coast_km)
    deviate = normal_deviate(_number("location_percent", location_percent, 1, 99) / 100)
    location_db = -deviate * _number("location_sigma_db", location_sigma_db, 0, 100)
    power_db = 10 * math.log10(_number("erp_w", erp_w, 1e-12, 1e12) / 1000)

    losses = basic_losses(radio, analyse(radio, distance_km, ground_m, cover_m, link, path_zones, centre_lat))
    return power_db + field_dbuv_m(
        radio, losses.sight_db, losses.combined_db, 0.0 if codes[-1] == SEA else location_db
    )


def analyse(
    radio: Radio,
    distance_km: Reals,
    ground_m: Reals,
    clutter_m: Reals,
    link: Link,
    path_zones: PathZones,
    centre_lat: float,
) -> PathAnalysis:
    """Reduce a profile to what the losses need. Clutter counts only in the Bullington loss (eq. 1c)."""
    ground = Profile(distance_km, ground_m, len(distance_km) - 1)
    covered, level = ground._replace(height_m=ground_m + clutter_m), ground._replace(height_m=0 * ground_m)
    moments = 0.0, 0.0
    for before, here in pairwise(zip(distance_km.tolist(), ground_m.tolist(), strict=True)):
        moments = profile.add_moments(moments, before, here)
    surface_m = profile.smooth_surface_m(moments, link.length_km)
    horizon, ends_m = (
        profile.horizons(ground, link, radio.radius_km),
        (float(ground_m[0]), float(ground_m[-1])),
    )
    lowered_m = profile.lowered_surface_m(
        surface_m,
        float(profile.above_ray_m(ground, link, profile.FLAT_RADIUS_KM).max()),
        profile.obstruction(ground, link, profile.FLAT_RADIUS_KM),
    )
    smooth = profile.above_surface(link, ends_m, lowered_m)
    median_db, anomalous_db = (
        delta_bullington_db(
            radio,
            link.length_km,
            profile.obstruction(covered, link, radius_km),
            smooth_excess_db(radio, level, smooth, radius_km, path_zones.sea_share),
        )
        for radius_km in (radio.radius_km, ANOMALOUS_RADIUS_KM)
    )
    effective = profile.above_surface(link, ends_m, surface_m)
    heights_m = effective.tx_m, effective.rx_m, profile.roughness_m(ground, link, effective, horizon)
    return PathAnalysis(link, horizon, path_zones, centre_lat, heights_m, median_db, anomalous_db)


def _centre_lat(tx_lat: float, rx_lat: float, east_deg: float, length_km: float) -> float:
    """The latitude half of `length_km` along the great circle from the transmitter to the receiver."""
    start, end, east = map(math.radians, (tx_lat, rx_lat, east_deg))
    north = math.cos(start) * math.sin(end) - math.sin(start) * math.cos(end) * math.cos(east)
    bearing, arc = math.atan2(math.cos(end) * math.sin(east), north), length_km / 2 / EARTH_RADIUS_KM
    sine = math.sin(start) * math.cos(arc) + math.cos(start) * math.sin(arc) * math.cos(bearing)
    return math.degrees(math.asin(min(max(sine, -1), 1)))


def _path_zones(
    distance_km: Reals, zones: NDArray[np.uint8], tx_coast_km: float | None, rx_coast_km: float | None
) -> PathZones:
    zone_rows = np.empty((len(zones), len(PathZones._fields)))
    trace_zones(distance_km, zones, len(zones) - 1, zone_rows)
    path_zones = PathZones(*zone_rows[-1].tolist())
    for name, given_km, zone in (
        ("tx_coast_km", tx_coast_km, zones[0]),
        ("rx_coast_km", rx_coast_km, zones[-1]),
    ):
        if given_km is not None:
            coast_km = _number(name, given_km, 0, math.inf)
            path_zones = path_zones._replace(**{name: 0.0 if zone == SEA else coast_km})
    return path_zones


def _number(name: str, value: Any, low: float, high: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"P.1812: {name} must be a number, not {value!r}.") from None
    if not low <= number <= high:
        raise InputError(f"P.1812: {name} must be from {low:g} to {high:g}, not {number:g}.")
    return number


def _points(name: str, values: Any, count: int | None, low: float, high: float) -> Reals:
    try:
        points = np.array(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"P.1812: {name} must be a list of numbers.") from None
    if points.ndim != 1 or len(points) < 3:
        raise InputError(f"P.1812: {name} must list at least 3 points: both terminals and one between them.")
    if count is not None and len(points) != count:
        raise InputError(f"P.1812: {name} has {len(points)} points, but profile_km has {count}.")
    for extreme in (points.min(), points.max()):
        _number(f"each value of {name}", extreme, low, high)
    return points


def _distances_km(values: ArrayLike) -> Reals:
    distance_km = _points("profile_km", values, None, 0, _LONGEST_KM)
    if distance_km[0] != 0 or (np.diff(distance_km) <= 0).any():
        raise InputError("P.1812: profile_km must start at 0 and rise from each point to the next.")
    return distance_km


def _zones(values: ArrayLike, count: int) -> NDArray[np.uint8]:
    zones = _points("zones", values, count, SEA, INLAND)
    if not np.isin(zones, (SEA, COASTAL, INLAND)).all():
        raise InputError("P.1812: zones may hold only 1 (sea), 3 (coastal land) and 4 (inland).")
    return zones.astype(np.uint8)
