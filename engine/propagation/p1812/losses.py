"""Line of sight, troposcatter, the blend of all mechanisms, and location variability (§4.2 to 4.10)."""

import math
from typing import NamedTuple

from engine.base.kernels import hot_kernel, inner_kernel
from engine.propagation.p1812 import ducting
from engine.propagation.p1812.profile import Horizons, Link
from engine.propagation.p1812.radio import LN10, Radio, anomalous_percent, inland_factor, normal_deviate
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


@hot_kernel
def free_space_db(radio: Radio, link: Link) -> float:
    """L_bfs, over the slant distance (eq. 8 and 8a)."""
    slant_km2 = link.length_km**2 + ((link.tx_m - link.rx_m) / 1000) ** 2
    return 92.4 + radio.frequency_db + 10 / LN10 * math.log(slant_km2)


@hot_kernel
def focusing_db(horizon: Horizons) -> float:
    """E_sp for multipath and focusing, for each unit of log(p / 50) (eq. 9a and 9b)."""
    return 2.6 * (1 - math.exp(-0.1 * (horizon.tx_km + horizon.rx_km)))


@hot_kernel
def troposcatter_db(radio: Radio, length_km: float, angle_mrad: float) -> float:
    """L_bs, for a path of angular distance θ (eq. 44)."""
    return radio.scatter_db + 20 / LN10 * math.log(length_km) + 0.573 * angle_mrad


@inner_kernel
def _switch(value: float, middle: float, sharpness: float) -> float:
    """F_j or F_k: falls from 1 to 0 as `value` passes `middle` (eq. 57 and 58, without the tanh)."""
    exponent = 6 * sharpness * (value - middle) / middle
    return 1 / (1 + math.exp(exponent)) if exponent < 40 else 0.0


@inner_kernel
def _soft_maximum(first: float, second: float, width: float) -> float:
    """width × ln(exp(first / width) + exp(second / width)), without overflow."""
    gap = abs(first - second) / width
    return max(first, second) + (width * math.log(1 + math.exp(-gap)) if gap < 20 else 0.0)


@hot_kernel
def basic_losses(radio: Radio, path: PathAnalysis) -> Losses:
    """Each mechanism's loss, and their blend (eq. 10, 11, 40 to 43, 46 and 57 to 63)."""
    link, horizon, zones = path.link, path.horizon, path.zones
    inland = inland_factor(zones.inland_km)
    beta0 = anomalous_percent(path.centre_lat, zones.land_km, inland)
    angle_mrad = 1000 * link.length_km / radio.radius_km + horizon.tx_mrad + horizon.rx_mrad  # eq. 82

    free_db, focus_db = free_space_db(radio, link), focusing_db(horizon)
    sight_db = free_db + focus_db * radio.time_log

    usual = radio.time_percent > beta0
    anomaly = radio.time_deviate / normal_deviate(beta0 / 100) if usual else 1.0  # F_i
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

    blend_db = diffraction_db
    if ducting_db < diffraction_db:
        enhanced_db = min(_soft_maximum(ducting_db, sight_db, 2.5), diffraction_db)  # eq. 60
        blend_db = enhanced_db + (diffraction_db - enhanced_db) * _switch(link.length_km, 20.0, 0.5)  # eq. 61
    in_sight = _switch(angle_mrad, 0.3, 0.8)
    if in_sight > 0:
        median_db = free_db + path.median_diffraction_db  # eq. 42
        rare_db = free_db + focus_db * math.log(beta0 / 50) / LN10 if usual else sight_db
        least_db = median_db + anomaly * (rare_db + (1 - zones.sea_share) * edge_db - median_db)  # eq. 59
        blend_db += (least_db - blend_db) * in_sight  # eq. 62

    scatter_db = troposcatter_db(radio, link.length_km, angle_mrad)
    combined_db = -_soft_maximum(-scatter_db, -blend_db, 5 / LN10)  # eq. 63
    return Losses(sight_db, diffraction_db, ducting_db, scatter_db, combined_db)


@hot_kernel
def location_sigma_db(frequency_ghz: float, area_width_m: float) -> float:
    """σ_L: the spread of the field over a square area, for a receiver within clutter (eq. 64)."""
    return (0.024 * frequency_ghz + 0.52) * area_width_m**0.28


@hot_kernel
def clutter_immersion(rx_height_m: float, clutter_m: float) -> float:
    """u(h): the share of σ_L that applies, from 1 within the clutter to 0 at 10 m above it (eq. 65)."""
    return min(max(1 - (rx_height_m - clutter_m) / 10, 0.0), 1.0)


@hot_kernel
def field_dbuv_m(radio: Radio, sight_db: float, combined_db: float, location_db: float) -> float:
    """E_p for 1 kW ERP. `location_db` is −I(p_L / 100) σ_loc (eq. 69 and 70)."""
    return 199.36 + radio.frequency_db - max(sight_db, combined_db + location_db)
