"""The settings of a prediction, and the radio meteorology that follows from them (§3.6 and 3.7)."""

import math
from typing import NamedTuple

from engine.base.kernels import hot_kernel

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


@hot_kernel
def normal_deviate(share: float) -> float:
    """I(x): what a standard normal variable exceeds with probability `share` (Attachment 2)."""
    t = math.sqrt(-2 * math.log(max(min(share, 1 - share), 1e-6)))
    above = (0.010328 * t + 0.802853) * t + 2.515516698
    below = ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    return t - above / below if share <= 0.5 else above / below - t


@hot_kernel
def inland_factor(inland_km: float) -> float:
    """τ, from the longest inland section of the path (eq. 3)."""
    return 1 - math.exp(-4.12e-4 * inland_km**2.41)


@hot_kernel
def anomalous_percent(lat: float, land_km: float, inland: float) -> float:
    """β0: the time for which the lowest 100 m lose over 100 N-units/km (eq. 2, 4 and 5).

    `land_km` is the longest land section, and `inland` is τ.
    """
    terms = math.exp(-LN10 * land_km / (16 - 6.6 * inland)) + math.exp(-5 * LN10 * (0.496 + 0.354 * inland))
    ln_mu1 = min(0.2 * math.log(terms), 0.0)
    if abs(lat) > 70:
        return 4.17 * math.exp(1.3 * ln_mu1)
    return math.exp(LN10 * (1.67 - 0.015 * abs(lat)) + (0.065 + 0.0176 * abs(lat)) * ln_mu1)
