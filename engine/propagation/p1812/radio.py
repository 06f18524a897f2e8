"""The settings of a prediction, and the radio meteorology that follows from them (§3.6 and 3.7)."""

import math
from typing import NamedTuple

from engine.base.kernels import kernel_part
from engine.base.lanes import absolute, larger, smaller, sqrt, where
from engine.base.lanes_math import exp, log

#: Kernels use natural logarithms and exponentials, which are the fastest.
LN10 = math.log(10)
EARTH_RADIUS_KM = 6371.0
#: The effective earth radius exceeded for β0 % of the time (eq. 7b).
ANOMALOUS_RADIUS_KM = 3 * EARTH_RADIUS_KM


class Radio(NamedTuple):
    """What does not change from path to path. Made by `radio_for`."""

    frequency_ghz: float
    wavelength_m: float
    time_percent: float
    vertical: bool
    radius_km: float  # a_e, the median effective earth radius (eq. 6 and 7a)
    frequency_db: float  # 20 log f
    frequency_cbrt: float
    time_log: float  # log(p / 50)
    time_deviate: float  # I(p / 100)
    scatter_db: float  # the terms of eq. 44 that no path changes


def radio_for(frequency_mhz: float, time_percent: float, vertical: bool, delta_n: float, n0: float) -> Radio:
    """The settings, with the terms that depend on nothing else."""
    frequency_ghz = frequency_mhz / 1000
    scatter_frequency_db = 25 * math.log10(frequency_ghz) - 2.5 * math.log10(frequency_ghz / 2) ** 2  # eq. 45
    return Radio(
        frequency_ghz=frequency_ghz,
        wavelength_m=0.2998 / frequency_ghz,
        time_percent=float(time_percent),
        vertical=bool(vertical),
        radius_km=EARTH_RADIUS_KM * 157 / (157 - delta_n),
        frequency_db=20 * math.log10(frequency_ghz),
        frequency_cbrt=math.cbrt(frequency_ghz),
        time_log=math.log10(time_percent / 50),
        time_deviate=normal_deviate(time_percent / 100),
        scatter_db=190.1 + scatter_frequency_db - 0.15 * n0 - 10.125 * math.log10(50 / time_percent) ** 0.7,
    )


@kernel_part
def power(base: float, exponent: float) -> float:
    """A `base` of zero or more, raised to `exponent`."""
    return exp(exponent * log(larger(base, 1e-30)))


@kernel_part
def logistic(x: float) -> float:
    """1 / (1 + exp(−x)), which is also (1 + tanh(x / 2)) / 2."""
    return 1 / (1 + exp(smaller(0 - x, 40.0)))


@kernel_part
def normal_deviate(share: float) -> float:
    """I(x): what a standard normal variable exceeds with probability `share` (Attachment 2)."""
    t = sqrt(-2 * log(larger(smaller(share, 1 - share), 1e-6)))
    above = (0.010328 * t + 0.802853) * t + 2.515516698
    below = ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    return where(share <= 0.5, t - above / below, above / below - t)


@kernel_part
def inland_factor(inland_km: float) -> float:
    """τ, from the longest inland section of the path (eq. 3)."""
    return 1 - exp(-4.12e-4 * power(inland_km, 2.41))


@kernel_part
def anomalous_percent(lat: float, land_km: float, inland: float) -> float:
    """β0: the time for which the lowest 100 m lose over 100 N-units/km (eq. 2, 4 and 5).

    `land_km` is the longest land section, and `inland` is τ.
    """
    terms = exp(-LN10 * land_km / (16 - 6.6 * inland)) + exp(-5 * LN10 * (0.496 + 0.354 * inland))
    ln_mu1, lat = smaller(0.2 * log(terms), 0.0), absolute(lat)
    elsewhere = LN10 * (1.67 - 0.015 * lat) + (0.065 + 0.0176 * lat) * ln_mu1
    return exp(where(lat > 70, math.log(4.17) + 1.3 * ln_mu1, elsewhere))
