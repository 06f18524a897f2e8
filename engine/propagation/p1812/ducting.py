"""Ducting and layer reflection (§4.5)."""

import math

from engine.base.kernels import hot_kernel, inner_kernel
from engine.propagation.p1812.profile import Horizons, Link
from engine.propagation.p1812.radio import LN10, Radio
from engine.propagation.p1812.zones import PathZones

#: The share of sea from which a terminal near the coast couples into surface ducts.
MOSTLY_SEA = 0.75


@inner_kernel
def _sea_coupling_db(coast_km: float, horizon_km: float, antenna_m: float) -> float:
    """A_ct or A_cr, on a path that is mostly over sea (eq. 49)."""
    if coast_km > min(horizon_km, 5.0):
        return 0.0
    return -3 * math.exp(-0.25 * coast_km**2) * (1 + math.tanh(0.07 * (50 - antenna_m)))


@hot_kernel
def coupling_db(radio: Radio, link: Link, horizon: Horizons, zones: PathZones) -> float:
    """A_f: the fixed losses between the antennas and the duct, site shielding included (eq. 47 to 49)."""
    frequency = radio.frequency_ghz
    loss_db = 102.45 + radio.frequency_db
    if frequency < 0.5:
        loss_db += 45.375 - 137 * frequency + 92.5 * frequency**2
    factor = horizon.tx_km + horizon.rx_km  # the three terms in 20 log share one logarithm
    for angle_mrad, horizon_km in ((horizon.tx_mrad, horizon.tx_km), (horizon.rx_mrad, horizon.rx_km)):
        shielding_mrad = max(angle_mrad - 0.1 * horizon_km, 0.0)
        factor *= 1 + 0.361 * shielding_mrad * math.sqrt(frequency * horizon_km)
        loss_db += 0.264 * shielding_mrad * radio.frequency_cbrt
    if zones.sea_share >= MOSTLY_SEA:
        loss_db += _sea_coupling_db(zones.tx_coast_km, horizon.tx_km, link.tx_m)
        loss_db += _sea_coupling_db(zones.rx_coast_km, horizon.rx_km, link.rx_m)
    return loss_db + 20 / LN10 * math.log(factor)


@hot_kernel
def angular_db(radio: Radio, length_km: float, horizon: Horizons) -> float:
    """γ_d θ': the loss that grows with the angular distance inside the duct (eq. 50 to 52)."""
    angles_mrad = min(horizon.tx_mrad, 0.1 * horizon.tx_km) + min(horizon.rx_mrad, 0.1 * horizon.rx_km)
    return 5e-5 * radio.frequency_cbrt * (1000 * length_km + radio.radius_km * angles_mrad)


@hot_kernel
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
    alpha = max(-0.6 - 3.5e-9 * length_km**3.1 * inland, -3.4)
    reach = 500 / radio.radius_km * (length_km / (math.sqrt(tx_m) + math.sqrt(rx_m))) ** 2
    ln_mu2 = alpha * math.log(reach) if reach > 1 else 0.0
    between_km = min(length_km - horizon.tx_km - horizon.rx_km, 40.0)
    ln_mu3 = -4.6e-5 * max(roughness_m - 10, 0.0) * (43 + 6 * between_km)
    return (math.log(beta0) + ln_mu2 + ln_mu3) / LN10


@hot_kernel
def time_variability_db(radio: Radio, length_km: float, log_beta: float) -> float:
    """A(p): the loss for the wanted share of time, where ducts exist for β % of it (eq. 53 and 53a)."""
    decay = (9.51 - 4.8 * log_beta + 0.198 * log_beta**2) * 1e-6 * length_km**1.13
    gamma = 1.076 * math.exp(-decay - 1.012 * math.log(2.0058 - log_beta))
    log_ratio = radio.time_log + math.log10(50) - log_beta
    return -12 + (1.2 + 3.7e-3 * length_km) * log_ratio + 12 * math.exp(LN10 * gamma * log_ratio)
