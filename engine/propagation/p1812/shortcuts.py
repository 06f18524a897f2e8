"""Bounds that spare a map the mechanisms that cannot matter to a receiver."""

import math

import numpy as np

from engine.base.kernels import inlined_kernel, inner_kernel
from engine.propagation.p1812 import ducting
from engine.propagation.p1812.profile import Link, Obstruction, horizon_slopes
from engine.propagation.p1812.radio import LN10, Radio

#: Troposcatter this much weaker than the rest changes eq. 63 by less than 0.01 dB.
_SCATTER_MARGIN_DB = 12.0


def least_variability_db(radio: Radio, most_percent: float, longest_km: float) -> float:
    """The least A(p) of eq. 53 on paths up to `longest_km`, where β is at most `most_percent`."""
    return min(
        ducting.time_variability_db(radio, length_km, math.log10(most_percent) - decades)
        for length_km in np.linspace(0, longest_km, 4)
        for decades in (0.0, *np.geomspace(0.01, 300, 40))
    )


@inner_kernel
def least_coupling_db(sea_share: float) -> float:
    """The least A_ct + A_cr (eq. 49)."""
    return -12.0 if sea_share >= ducting.MOSTLY_SEA else 0.0


@inner_kernel
def _least_mrad(slope: float) -> float:
    """A lower bound of 1000 atan(slope / 1000)."""
    return slope / (1 + max(slope, 0.0) ** 2 / 3e6)


@inlined_kernel
def only_diffraction(
    radio: Radio,
    link: Link,
    terrain: Obstruction,
    nearest_km: tuple[float, float],
    floor_db: float,
    loss_db: float,
) -> bool:
    """True only if, for 50 % of the time, neither troposcatter nor ducting adds to a diffracted field.

    `loss_db` is L_d50. `nearest_km` are lower bounds of both horizon distances, and `floor_db` one of
    A(p) + A_ct + A_cr. Both mechanisms are bounded from below, as losses beyond free space (eq. 8).
    """
    length_km = link.length_km
    tx_slope, rx_slope = horizon_slopes(link, terrain, radio.radius_km)
    tx_mrad, rx_mrad = _least_mrad(tx_slope), _least_mrad(rx_slope)
    # The slant's share of eq. 8, by ln(1 + x) ≤ x.
    loss_db += 4.35 * ((link.tx_m - link.rx_m) / (1000 * length_km)) ** 2
    arc_mrad = 1000 * length_km / radio.radius_km
    scatter_db = (
        radio.scatter_db - 92.4 - radio.frequency_db + 0.573 * max(arc_mrad + tx_mrad + rx_mrad, -0.1)
    )
    if scatter_db < loss_db + _SCATTER_MARGIN_DB:
        return False

    tx_shield, rx_shield = max(tx_mrad - 0.1 * length_km, 0.0), max(rx_mrad - 0.1 * length_km, 0.0)
    angular_mrad = 5e-5 * radio.radius_km * (arc_mrad + min(tx_mrad, 0.0) + min(rx_mrad, 0.0))
    duct_db = 10.05 + floor_db + radio.frequency_cbrt * (0.264 * (tx_shield + rx_shield) + angular_mrad)
    factor = 1.0 if terrain.tx_slope <= 0 else (nearest_km[0] + nearest_km[1]) / length_km
    factor *= 1 + 0.361 * tx_shield * math.sqrt(radio.frequency_ghz * nearest_km[0])
    factor *= 1 + 0.361 * rx_shield * math.sqrt(radio.frequency_ghz * nearest_km[1])
    if factor >= 1 and duct_db >= loss_db:
        return True
    return duct_db + 20 / LN10 * math.log(factor) >= loss_db
