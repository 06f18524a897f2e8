"""Ducting and layer reflection (§4.5)."""

import math

from engine.base.kernels import kernel_part
from engine.base.lanes import any_lane, larger, smaller, sqrt, where
from engine.base.lanes_math import exp, log
from engine.propagation.p1812.profile import Horizons, Link
from engine.propagation.p1812.radio import LN10, Radio, logistic, power
from engine.propagation.p1812.zones import PathZones

#: The share of sea from which a terminal near the coast couples into surface ducts.
_MOSTLY_SEA = 0.75


@kernel_part
def _sea_coupling_db(coast_km: float, horizon_km: float, antenna_m: float) -> float:
    """A_ct or A_cr, on a path that is mostly over sea (eq. 49)."""
    coupling_db = -6 * exp(-0.25 * coast_km * coast_km) * logistic(0.14 * (50 - antenna_m))
    return where(coast_km > smaller(horizon_km, 5.0), 0.0, coupling_db)


@kernel_part
def _shielding_db(radio: Radio, angle_mrad: float, horizon_km: float) -> float:
    """A_st or A_sr: the loss over a terminal's own horizon (eq. 48)."""
    shielding_mrad = larger(angle_mrad - 0.1 * horizon_km, 0.0)
    factor = 1 + 0.361 * shielding_mrad * sqrt(radio.frequency_ghz * horizon_km)
    return 20 / LN10 * log(factor) + 0.264 * radio.frequency_cbrt * shielding_mrad


@kernel_part
def coupling_db(radio: Radio, link: Link, horizon: Horizons, zones: PathZones) -> float:
    """A_f: the fixed losses between the antennas and the duct, site shielding included (eq. 47 to 49)."""
    frequency = radio.frequency_ghz
    low_band_db = where(frequency < 0.5, 45.375 - 137 * frequency + 92.5 * frequency * frequency, 0.0)
    loss_db = (
        (102.45 + radio.frequency_db + low_band_db)
        + 20 / LN10 * log(horizon.tx_km + horizon.rx_km)
        + _shielding_db(radio, horizon.tx_mrad, horizon.tx_km)
        + _shielding_db(radio, horizon.rx_mrad, horizon.rx_km)
    )
    at_sea = zones.sea_share >= _MOSTLY_SEA
    if not any_lane(at_sea):
        return loss_db
    tx_sea_db = _sea_coupling_db(zones.tx_coast_km, horizon.tx_km, link.tx_m)
    rx_sea_db = _sea_coupling_db(zones.rx_coast_km, horizon.rx_km, link.rx_m)
    return loss_db + where(at_sea, tx_sea_db + rx_sea_db, 0.0)


@kernel_part
def angular_db(radio: Radio, length_km: float, horizon: Horizons) -> float:
    """γ_d θ': the loss that grows with the angular distance inside the duct (eq. 50 to 52)."""
    angles_mrad = smaller(horizon.tx_mrad, 0.1 * horizon.tx_km) + smaller(
        horizon.rx_mrad, 0.1 * horizon.rx_km
    )
    return 5e-5 * radio.frequency_cbrt * (1000 * length_km + radio.radius_km * angles_mrad)


@kernel_part
def duct_log_percent(
    radio: Radio,
    length_km: float,
    horizon: Horizons,
    heights_m: tuple[float, float, float],
    beta0: float,
    inland: float,
) -> float:
    """log β: the time for which this path has a duct, given its geometry and roughness (eq. 54 to 56).

    `heights_m` are h_te, h_re and h_m, and `inland` is τ.
    """
    tx_m, rx_m, roughness_m = heights_m
    alpha = larger(-0.6 - 3.5e-9 * power(length_km, 3.1) * inland, -3.4)
    ratio = length_km / (sqrt(tx_m) + sqrt(rx_m))
    ln_mu2 = alpha * log(larger(500 / radio.radius_km * ratio * ratio, 1.0))
    between_km = smaller(length_km - horizon.tx_km - horizon.rx_km, 40.0)
    ln_mu3 = -4.6e-5 * larger(roughness_m - 10, 0.0) * (43 + 6 * between_km)
    return (log(beta0) + ln_mu2 + ln_mu3) / LN10


@kernel_part
def time_variability_db(radio: Radio, length_km: float, log_beta: float) -> float:
    """A(p): the loss for the wanted share of time, where ducts exist for β % of it (eq. 53 and 53a)."""
    decay = (9.51 - 4.8 * log_beta + 0.198 * log_beta * log_beta) * 1e-6 * power(length_km, 1.13)
    gamma = 1.076 * exp(0 - decay - 1.012 * log(2.0058 - log_beta))
    log_ratio = radio.time_log + math.log10(50) - log_beta
    return -12 + (1.2 + 3.7e-3 * length_km) * log_ratio + 12 * exp(LN10 * gamma * log_ratio)
