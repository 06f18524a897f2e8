"""Line of sight, troposcatter, the blend of all mechanisms, and location variability (§4.2 to 4.10).

These formulas, and those that they call, take plain numbers for a single path or lanes for a map.
"""

from typing import NamedTuple

from engine.base.kernels import kernel_part
from engine.base.lanes import absolute, larger, smaller, where
from engine.base.lanes_math import exp, log
from engine.propagation.p1812 import ducting
from engine.propagation.p1812.profile import Horizons, Link
from engine.propagation.p1812.radio import (
    LN10,
    Radio,
    anomalous_percent,
    inland_factor,
    logistic,
    normal_deviate,
)
from engine.propagation.p1812.zones import PathZones


class PathAnalysis(NamedTuple):
    """All that the losses need to know of a profile."""

    link: Link
    horizon: Horizons
    zones: PathZones
    centre_lat: float
    ducting_heights_m: tuple[float, float, float]  # h_te, h_re, h_m
    median_diffraction_db: float  # L_d50
    anomalous_diffraction_db: float  # L_dβ


class Losses(NamedTuple):
    """Basic transmission losses not exceeded for p % of the time, at 50 % of locations."""

    sight_db: float  # L_b0p
    diffraction_db: float  # L_bd
    ducting_db: float  # L_ba
    scatter_db: float  # L_bs
    combined_db: float  # L_bc


@kernel_part
def free_space_db(radio: Radio, link: Link) -> float:
    """L_bfs, over the slant distance (eq. 8 and 8a)."""
    drop_km = (link.tx_m - link.rx_m) / 1000
    slant_km2 = link.length_km * link.length_km + drop_km * drop_km
    return 92.4 + radio.frequency_db + 10 / LN10 * log(slant_km2)


@kernel_part
def focusing_db(horizon: Horizons) -> float:
    """E_sp for multipath and focusing, for each unit of log(p / 50) (eq. 9a and 9b)."""
    return 2.6 * (1 - exp(-0.1 * (horizon.tx_km + horizon.rx_km)))


@kernel_part
def troposcatter_db(radio: Radio, length_km: float, angle_mrad: float) -> float:
    """L_bs, for a path of angular distance θ (eq. 44)."""
    return radio.scatter_db + 20 / LN10 * log(length_km) + 0.573 * angle_mrad


@kernel_part
def _switch(value: float, middle: float, sharpness: float) -> float:
    """F_j or F_k: falls from 1 to 0 as `value` passes `middle` (eq. 57 and 58, without the tanh)."""
    return logistic(6 * sharpness / middle * (middle - value))


@kernel_part
def _soft_maximum(first: float, second: float, width: float) -> float:
    """width × ln(exp(first / width) + exp(second / width)), without overflow."""
    return larger(first, second) + width * log(1 + exp(-1 / width * absolute(first - second)))


@kernel_part
def basic_losses(radio: Radio, path: PathAnalysis) -> Losses:
    """Each mechanism's loss, and their blend (eq. 10, 11, 40 to 43, 46 and 57 to 63)."""
    link, horizon, zones = path.link, path.horizon, path.zones
    inland = inland_factor(zones.inland_km)
    beta0 = anomalous_percent(path.centre_lat, zones.land_km, inland)
    angle_mrad = 1000 * link.length_km / radio.radius_km + horizon.tx_mrad + horizon.rx_mrad  # eq. 82

    free_db, focus_db = free_space_db(radio, link), focusing_db(horizon)
    sight_db = free_db + focus_db * radio.time_log

    usual = radio.time_percent > beta0
    anomaly = where(usual, radio.time_deviate / normal_deviate(beta0 / 100), 1.0)  # F_i
    edge_db = path.median_diffraction_db + anomaly * (
        path.anomalous_diffraction_db - path.median_diffraction_db
    )
    diffraction_db = sight_db + edge_db

    log_beta = ducting.duct_log_percent(radio, link.length_km, horizon, path.ducting_heights_m, beta0, inland)
    ducting_db = (
        ducting.coupling_db(radio, link, horizon, zones)
        + ducting.angular_db(radio, link.length_km, horizon)
        + ducting.time_variability_db(radio, link.length_km, log_beta)
    )

    enhanced_db = smaller(_soft_maximum(ducting_db, sight_db, 2.5), diffraction_db)  # eq. 60
    beyond_db = enhanced_db + (diffraction_db - enhanced_db) * _switch(link.length_km, 20.0, 0.5)  # eq. 61
    median_db = free_db + path.median_diffraction_db  # eq. 42
    rare_db = where(usual, free_db + focus_db * log(beta0 / 50) / LN10, sight_db)
    least_db = median_db + anomaly * (rare_db + (1 - zones.sea_share) * edge_db - median_db)  # eq. 59
    blend_db = beyond_db + (least_db - beyond_db) * _switch(angle_mrad, 0.3, 0.8)  # eq. 62

    scatter_db = troposcatter_db(radio, link.length_km, angle_mrad)
    combined_db = 0 - _soft_maximum(0 - scatter_db, 0 - blend_db, 5 / LN10)  # eq. 63
    return Losses(sight_db, diffraction_db, ducting_db, scatter_db, combined_db)


def location_sigma_db(frequency_ghz: float, area_width_m: float) -> float:
    """σ_L: the spread of the field over a square area, for a receiver within clutter (eq. 64)."""
    return (0.024 * frequency_ghz + 0.52) * area_width_m**0.28


@kernel_part
def clutter_immersion(rx_height_m: float, clutter_m: float) -> float:
    """u(h): the share of σ_L that applies, from 1 within the clutter to 0 at 10 m above it (eq. 65)."""
    return smaller(larger(1 - (rx_height_m - clutter_m) / 10, 0.0), 1.0)


@kernel_part
def field_dbuv_m(radio: Radio, sight_db: float, combined_db: float, location_db: float) -> float:
    """E_p for 1 kW ERP. `location_db` is −I(p_L / 100) σ_loc (eq. 69 and 70)."""
    return 199.36 + radio.frequency_db - larger(sight_db, combined_db + location_db)
