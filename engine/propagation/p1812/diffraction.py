"""Delta-Bullington diffraction (§4.3)."""

import math

from engine.base.kernels import hot_kernel, inner_kernel, kernel_part
from engine.base.lanes import absolute, larger, sqrt, where
from engine.base.lanes_math import exp, log
from engine.propagation.p1812.profile import Link, Obstruction, Profile, obstruction
from engine.propagation.p1812.radio import LN10, Radio

#: Relative permittivity, and conductivity in S/m (§4.3.3).
_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)


@kernel_part
def knife_edge_db(nu: float) -> float:
    """J(ν): the loss over one knife edge (eq. 12)."""
    shifted = larger(nu, -0.78) - 0.1
    return where(nu <= -0.78, 0.0, 6.9 + 20 / LN10 * log(sqrt(shifted * shifted + 1) + shifted))


@kernel_part
def bullington_db(radio: Radio, length_km: float, obstacles: Obstruction) -> float:
    """L_bull: the loss over the one edge that stands for the whole profile (eq. 13 to 21).

    Beyond the horizon, the edge is where the two horizon rays cross. Measured from the direct ray their
    slopes are S_tim − S_tr and S_rim + S_tr, and eq. 18 and 19 reduce to the product of the two.
    """
    clear = obstacles.tx_slope < 0
    product = where(clear, obstacles.fresnel, obstacles.tx_slope * obstacles.rx_slope)
    size = sqrt(0.002 / radio.wavelength_m * length_km * absolute(product))
    edge_db = knife_edge_db(where(clear, 0 - size, size))
    return edge_db + (1 - exp(edge_db / -6)) * (10 + 0.02 * length_km)


@inner_kernel
def _height_gain_db(height: float, admittance: float) -> float:
    """G(Y), from B = β_dft Y, and no less than 2 + 20 log K (eq. 34 and 35)."""
    if height > 2:
        gain_db = 17.6 * math.sqrt(height - 1.1) - 5 * math.log10(height - 1.1) - 8
    else:
        gain_db = 20 * math.log10(height + 0.1 * height**3)
    return max(gain_db, 2 + 20 * math.log10(admittance))


@inner_kernel
def _first_term_db(radio: Radio, link: Link, radius_km: float, surface: tuple[float, float]) -> float:
    """L_dft: the first term of spherical-earth diffraction over one kind of surface (eq. 29 to 36)."""
    permittivity, conduction = surface[0], 18 * surface[1] / radio.frequency_ghz
    radius_cbrt = radius_km ** (1 / 3)
    admittance = 0.036 / (
        radius_cbrt * radio.frequency_cbrt * math.sqrt(math.hypot(permittivity - 1, conduction))
    )
    if radio.vertical:
        admittance *= math.hypot(permittivity, conduction)
    square = admittance**2
    beta = (1 + 1.6 * square + 0.67 * square**2) / (1 + 4.5 * square + 1.53 * square**2)
    distance = 21.88 * beta * radio.frequency_cbrt / radius_cbrt**2 * link.length_km
    if distance >= 1.6:
        distance_db = 11 + 10 * math.log10(distance) - 17.6 * distance
    else:
        distance_db = -20 * math.log10(distance) - 5.6488 * distance**1.425
    per_m = 0.9575 * beta**2 * radio.frequency_cbrt**2 / radius_cbrt
    return (
        -distance_db
        - _height_gain_db(per_m * link.tx_m, admittance)
        - _height_gain_db(per_m * link.rx_m, admittance)
    )


@inner_kernel
def _clearance_share(radio: Radio, link: Link, radius_km: float) -> float:
    """h_se / h_req: the ray's least clearance of a smooth earth, over that for no loss (eq. 23 to 25)."""
    length_km, tx_m, rx_m = link
    c = (tx_m - rx_m) / (tx_m + rx_m)
    m = 250 * length_km**2 / (radius_km * (tx_m + rx_m))
    # cos(π/3 + acos(x)/3) of eq. 24c is sin(asin(x)/3), which keeps its digits on short paths.
    b = 2 * math.sqrt((m + 1) / (3 * m)) * math.sin(math.asin(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3)) / 3)
    near_km, far_km = length_km * (1 + b) / 2, length_km * (1 - b) / 2
    bulge = 500 / radius_km
    clearance_m = ((tx_m - bulge * near_km**2) * far_km + (rx_m - bulge * far_km**2) * near_km) / length_km
    return clearance_m / (17.456 * math.sqrt(near_km * far_km * radio.wavelength_m / length_km))


@hot_kernel
def spherical_earth_db(radio: Radio, link: Link, radius_km: float, sea_share: float) -> float:
    """L_dsph, with the heights of `link` above the smooth surface (eq. 22 to 28).

    A negative result is left as it is, which keeps it linear in `sea_share`: eq. 39 discards it.
    """
    grazing_radius_km = 500 * (link.length_km / (math.sqrt(link.tx_m) + math.sqrt(link.rx_m))) ** 2  # eq. 26
    in_sight = grazing_radius_km < radius_km  # the same test as d < d_los (eq. 22)
    blocked = 1 - _clearance_share(radio, link, radius_km) if in_sight else 1.0
    if blocked < 0:
        return 0.0
    loss_db = 0.0
    for share, surface in ((1 - sea_share, _LAND), (sea_share, _SEA)):
        if share > 0:
            loss_db += share * _first_term_db(radio, link, min(grazing_radius_km, radius_km), surface)
    return blocked * loss_db


@kernel_part
def clears_smooth_earth(radio: Radio, link: Link, radius_km: float) -> bool:
    """True only if L_dsph is zero, for these heights and for any greater ones.

    At every point, the clearance over sqrt(d_1 d_2) is at least 2 sqrt(h_te h_re) / d − 250 d / a,
    and eq. 25 asks for 17.456 sqrt(λ / d).
    """
    length_km = link.length_km
    needed_m = 17.456 * sqrt(radio.wavelength_m * length_km) + 250 / radius_km * length_km * length_km
    return 4 * link.tx_m * link.rx_m > needed_m * needed_m


@hot_kernel
def smooth_excess_db(radio: Radio, level: Profile, link: Link, radius_km: float, sea_share: float) -> float:
    """L_dsph − L_bulls: what Bullington's method misses over a smooth earth (eq. 37 to 39).

    The heights of `link` are above the smooth surface, and those of `level` are all zero.
    """
    smooth = obstruction(level, link, radius_km)
    return spherical_earth_db(radio, link, radius_km, sea_share) - bullington_db(
        radio, link.length_km, smooth
    )


@kernel_part
def delta_bullington_db(radio: Radio, length_km: float, obstacles: Obstruction, excess_db: float) -> float:
    """L_d: Bullington's loss over the real profile, plus any `smooth_excess_db` (eq. 39)."""
    return bullington_db(radio, length_km, obstacles) + larger(excess_db, 0.0)
