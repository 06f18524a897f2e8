"""The corrections to the curves (Annex 5, sections 9 to 15), for numbers or arrays."""

import math

import numpy as np

from engine.propagation.p1546.curves import (
    Values,
    free_space_field,
    fresnel_distance_km,
    knife_edge_db,
    log_interpolate,
    normal_deviate,
)

FREE_SPACE_KM = 0.04
MIN_SEA_RX_HEIGHT_M = 3.0
CLEARANCE_RANGE_DEG = 0.55, 40.0
#: The angle that 1 km spans at the centre of the effective earth (eq. 35).
EARTH_DEG_PER_KM = math.degrees(1 / (6370 * 4 / 3))
SCATTER_DB_PER_DEG = 10.0

_STREET_M = 27
_SURFACE_REFRACTIVITY = 325
_DEVIATION_WITHOUT_TERRAIN_DB = {"rural": 12.0, "suburban": 10.0, "urban": 8.0, "dense_urban": 8.0}


def clearance_db(frequency_mhz: float, clearance_deg: Values) -> Values:
    """For the terrain clearance angle at the receiver (eq. 32)."""
    root = math.sqrt(frequency_mhz)
    angle_deg = np.clip(clearance_deg, *CLEARANCE_RANGE_DEG)
    return knife_edge_db(0.036 * root) - knife_edge_db(0.065 * angle_deg * root)


def scatter_field(
    frequency_mhz: float, time_percent: float, distance_km: Values, angles_deg: Values
) -> Values:
    """E_ts: the floor that troposcatter sets (eq. 35, 36). `angles_deg` is both clearance angles' sum."""
    scatter_deg = np.maximum(EARTH_DEG_PER_KM * distance_km + angles_deg, 0)
    decades = math.log10(frequency_mhz)
    frequency_loss_db = 5 * decades - 2.5 * (decades - 3.3) ** 2
    time_gain_db = 10.1 * math.log10(50 / time_percent) ** 0.7
    at_1_km = 24.4 - frequency_loss_db + 0.15 * _SURFACE_REFRACTIVITY + time_gain_db
    return at_1_km - 20 * np.log10(distance_km) - SCATTER_DB_PER_DEG * scatter_deg


def rx_height_db(
    frequency_mhz: float,
    environment: str,
    clutter_m: float,
    height_m: float,
    distance_km: Values,
    h1_m: Values,
) -> Values:
    """For the receiver's height and the clutter around it (eq. 27 to 29), on paths of 40 m or more."""
    db_per_decade = 3.2 + 6.2 * math.log10(frequency_mhz)
    in_the_open_db = db_per_decade * math.log10(height_m / 10)
    if environment == "rural" or (environment == "sea" and height_m >= 10):
        return in_the_open_db
    if environment == "sea":
        clear_km, far_km = (fresnel_distance_km(frequency_mhz, h1_m, h2_m) for h2_m in (height_m, 10))
        share = np.clip(log_interpolate(distance_km, clear_km, far_km, 0, 1), 0, 1)
        return in_the_open_db * np.where(distance_km >= far_km, 1, share)
    seen_clutter_m = np.maximum((1000 * distance_km * clutter_m - 15 * h1_m) / (1000 * distance_km - 15), 1)
    below_db = 6.03 - knife_edge_db(_rooftop_nu(frequency_mhz, seen_clutter_m - height_m))
    above_db = db_per_decade * np.log10(height_m / seen_clutter_m)
    low_clutter_db = db_per_decade * np.log10(np.minimum(seen_clutter_m / 10, 1))
    return np.where(height_m < seen_clutter_m, below_db, above_db) + low_clutter_db


def tx_clutter_db(frequency_mhz: float, clutter_m: float, height_m: float) -> float:
    """For the clutter around the transmitter (eq. 30)."""
    return -float(knife_edge_db(_rooftop_nu(frequency_mhz, clutter_m - height_m)))


def slope_db(distance_km: Values, drop_m: Values) -> Values:
    """For the difference between the two antennas' heights above sea level (eq. 37)."""
    return 20 * np.log10(distance_km / slant_km(distance_km, drop_m))


def slant_km(distance_km: Values, drop_m: Values) -> Values:
    """d_slope: the straight line between the antennas."""
    return np.hypot(distance_km, drop_m / 1000)


def short_path_field(field_at_1_km: Values, distance_km: Values, drop_m: Values) -> Values:
    """Under 1 km: free space within 40 m, and from there a line to the field at 1 km (eq. 38)."""
    here_km, near_km, far_km = (slant_km(km, drop_m) for km in (distance_km, FREE_SPACE_KM, 1.0))
    between = log_interpolate(here_km, near_km, far_km, free_space_field(near_km), field_at_1_km)
    return np.where(distance_km <= FREE_SPACE_KM, free_space_field(here_km), between)


def location_db(
    frequency_mhz: float, location_percent: float, environment: str, area_width_m: float | None
) -> float:
    """For a share of locations other than half (eq. 33, 34). With no area, terrain counts as unknown."""
    if environment == "sea" or location_percent == 50:
        return 0.0
    if area_width_m is None:
        deviation_db = _DEVIATION_WITHOUT_TERRAIN_DB[environment]
    else:
        deviation_db = (0.024 * frequency_mhz / 1000 + 0.52) * area_width_m**0.28
    return normal_deviate(location_percent / 100) * deviation_db


def _rooftop_nu(frequency_mhz: float, depth_m: Values) -> Values:
    """ν for an antenna `depth_m` below the roofs across a street; negative above them."""
    angle_deg = np.degrees(np.arctan(depth_m / _STREET_M))
    return np.sign(depth_m) * 0.0108 * np.sqrt(frequency_mhz * depth_m * angle_deg)
