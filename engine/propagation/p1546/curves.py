"""The tabulated curves, and their interpolation (Annex 5, sections 2 and 4 to 8).

Distances, heights and fields are numbers or arrays that broadcast; frequency and time are numbers.
Fields are in dBµV/m for 1 kW ERP.
"""

import math
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from engine.base.folders import ASSETS

#: A number, or an array of them.
Values = Any
Zone = Literal["land", "cold_sea", "warm_sea"]

FREE_SPACE_AT_1_KM = 106.9
MAX_H1_M = 3000.0
MIN_SEA_H1_M = 3.0

_HEIGHTS_M = np.array([10, 20, 37.5, 75, 150, 300, 600, 1200])
#: For each nominal frequency: the number of its first figure, and K_ν of eq. 12b.
_FREQUENCIES = {100: (1, 1.35), 600: (9, 3.31), 2000: (17, 6.0)}
#: The place of each zone and nominal time among a frequency's eight figures.
_PLACES = {"land": {50: 0, 10: 1, 1: 2}, "cold_sea": {50: 3, 10: 4, 1: 5}, "warm_sea": {50: 3, 10: 6, 1: 7}}


@cache
def figure(number: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A figure's distances in km, and its fields by distance and nominal height."""
    table = np.loadtxt(ASSETS / "p1546" / f"figure_{number:02}.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1:]


def normal_deviate(share: float) -> float:
    """Q_i: what a standard normal variable exceeds with this probability, as section 16 approximates it."""
    if share > 0.5:
        return -normal_deviate(1 - share)
    t = math.sqrt(-2 * math.log(share))
    return t - (2.515517 + 0.802853 * t + 0.010328 * t**2) / (
        1 + 1.432788 * t + 0.189269 * t**2 + 0.001308 * t**3
    )


def knife_edge_db(nu: Values) -> Values:
    """J(ν), the diffraction loss of eq. 12a."""
    return np.where(nu > -0.7806, 6.9 + 20 / math.log(10) * np.arcsinh(nu - 0.1), 0.0)


def fresnel_distance_km(frequency_mhz: float, h1_m: Values, h2_m: Values) -> Values:
    """D06: the path that just keeps 0.6 of the first Fresnel zone clear of a smooth earth (section 18)."""
    h1_m = np.maximum(h1_m, 0)
    by_frequency_km = 0.0000389 * frequency_mhz * h1_m * h2_m
    by_horizon_km = 4.1 * (np.sqrt(h1_m) + np.sqrt(h2_m))
    return np.maximum(by_frequency_km * by_horizon_km / (by_frequency_km + by_horizon_km), 0.001)


def free_space_field(distance_km: Values) -> Values:
    """E_fs (eq. 2)."""
    return FREE_SPACE_AT_1_KM - 20 * np.log10(distance_km)


def sea_enhancement_db(distance_km: Values, time_percent: float) -> Values:
    """E_se: by how much a sea path may exceed free space (eq. 3)."""
    return 2.38 * (1 - np.exp(-distance_km / 8.94)) * math.log10(50 / time_percent)


def log_interpolate(x: Values, x0: Values, x1: Values, y0: Values, y1: Values) -> Values:
    """The line through two points over log x, at `x`. Where they coincide, the result means nothing."""
    span = np.log(x1 / x0)
    return y0 + (y1 - y0) * (np.log(x / x0) / np.where(span == 0, 1, span))


def curve_field(
    zone: Zone, frequency_mhz: float, time_percent: float, distance_km: Values, h1_m: Values, ceiling: Values
) -> Values:
    """The field over one zone, for a receiver at clutter height. `ceiling` is the path's E_max."""
    if zone != "land":
        h1_m = np.maximum(h1_m, MIN_SEA_H1_M)

    def at_nominal_time(nominal_percent: int) -> Values:
        curves = _Curves(zone, nominal_percent, frequency_mhz, time_percent, h1_m, ceiling)
        return curves.low_sea(distance_km) if zone != "land" and frequency_mhz < 100 else curves(distance_km)

    if time_percent in (1, 10, 50):
        return at_nominal_time(int(time_percent))
    low, high = (1, 10) if time_percent < 10 else (10, 50)
    q_low, q_high, q = (normal_deviate(percent / 100) for percent in (low, high, time_percent))
    weight = (q_low - q) / (q_low - q_high)  # eq. 16
    return (1 - weight) * at_nominal_time(low) + weight * at_nominal_time(high)


def sea_weight(sea_share: Values, sea_excess_db: Values) -> Values:
    """A: the weight of the all-sea field on a mixed path, given its excess over all-land (section 8)."""
    return (1 - (1 - sea_share) ** (2 / 3)) ** np.maximum(1, 1 + sea_excess_db / 40)


class _Curves:
    """One zone's curves at a nominal time, as a function of distance for a given frequency and h1."""

    def __init__(
        self,
        zone: Zone,
        nominal_percent: int,
        frequency_mhz: float,
        time_percent: float,
        h1_m: Values,
        ceiling: Values,
    ) -> None:
        self.zone, self.place = zone, _PLACES[zone][nominal_percent]
        self.frequency_mhz, self.time_percent = frequency_mhz, time_percent
        self.h1_m, self.ceiling = h1_m, ceiling

    def __call__(self, distance_km: Values) -> Values:
        """Between the nominal frequencies (eq. 14)."""
        if self.frequency_mhz in _FREQUENCIES:
            return self._at_nominal_frequency(int(self.frequency_mhz), distance_km)
        low, high = (100, 600) if self.frequency_mhz < 600 else (600, 2000)
        fields = (self._at_nominal_frequency(nominal, distance_km) for nominal in (low, high))
        field = log_interpolate(self.frequency_mhz, low, high, *fields)
        return np.minimum(field, self.ceiling) if self.frequency_mhz > 2000 else field

    def low_sea(self, distance_km: Values) -> Values:
        """Over sea under 100 MHz (eq. 15)."""
        far_km = fresnel_distance_km(600, self.h1_m, 10)
        return self._over_sea(distance_km, far_km, self(far_km), self(distance_km))

    def _over_sea(self, distance_km: Values, far_km: Values, at_far: Values, beyond: Values) -> Values:
        """E_max while the Fresnel zone clears the sea, then a line to `at_far` (eq. 11 and 15)."""
        clear_km = fresnel_distance_km(self.frequency_mhz, self.h1_m, 10)
        at_clear = free_space_field(clear_km) + sea_enhancement_db(clear_km, self.time_percent)
        between = log_interpolate(distance_km, clear_km, far_km, at_clear, at_far)
        return np.where(
            distance_km >= far_km, beyond, np.where(distance_km > clear_km, between, self.ceiling)
        )

    def _at_nominal_frequency(self, nominal_mhz: int, distance_km: Values) -> Values:
        first_figure, k_nu = _FREQUENCIES[nominal_mhz]
        number = first_figure + self.place
        high_mast = np.minimum(_read(number, distance_km, np.maximum(self.h1_m, 10)), self.ceiling)
        if np.all(self.h1_m >= 10):
            return high_mast
        low_mast = _low_mast(number, k_nu, distance_km, self.h1_m)
        if self.zone != "land":
            far_km = fresnel_distance_km(self.frequency_mhz, 20, 10)
            extrapolated = _read(number, distance_km, self.h1_m)
            beyond = low_mast + (extrapolated - low_mast) * far_km / distance_km  # eq. 11c
            low_mast = self._over_sea(distance_km, far_km, _read(number, far_km, self.h1_m), beyond)
        return np.where(self.h1_m >= 10, high_mast, low_mast)


def _read(number: int, distance_km: Values, h1_m: Values) -> Values:
    """A figure's field, linear in log distance (eq. 13) and log height (eq. 8), also past its ends."""
    distances_km, fields = figure(number)
    row = np.searchsorted(distances_km[1:-1], distance_km)
    col = np.searchsorted(_HEIGHTS_M[1:-1], h1_m)
    lower, upper = (
        log_interpolate(
            distance_km, distances_km[row], distances_km[row + 1], fields[row, c], fields[row + 1, c]
        )
        for c in (col, col + 1)
    )
    return log_interpolate(h1_m, _HEIGHTS_M[col], _HEIGHTS_M[col + 1], lower, upper)


def _low_mast(number: int, k_nu: float, distance_km: Values, h1_m: Values) -> Values:
    """Over land with h1 under 10 m (eq. 9) or negative (eq. 12, by method b of section 4.3)."""

    def obstruction_db(height_m: Values) -> Values:
        return 6.03 - knife_edge_db(k_nu * np.degrees(np.arctan(-height_m / 9000)))

    at_10, at_20 = _read(number, distance_km, 10.0), _read(number, distance_km, 20.0)
    at_0 = at_10 + (at_10 - at_20 + obstruction_db(-10.0)) / 2
    return at_0 + np.where(h1_m < 0, obstruction_db(h1_m), h1_m / 10 * (at_10 - at_0))
