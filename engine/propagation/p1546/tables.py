"""The curves and corrections of one scenario, sampled finely enough for a map kernel to interpolate.

Rows lie evenly over the fourth root of distance, and columns over the signed square root of h1:
nearly as even as logarithms, and far cheaper to compute.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.propagation.p1546 import corrections, curves
from engine.scenario import Scenario

#: Whole numbers, so that the curves' bends at 1 km and at 10 m fall on a row and a column.
ROW_OF_1_KM, COLUMNS_TO_10_M = 64, 12
#: Columns on each side of h1 = 0: enough for ±3,000 m.
ZERO_COLUMN = math.ceil(COLUMNS_TO_10_M * math.sqrt(curves.MAX_H1_M / 10))
#: The weight of the sea lies over the square root of the land's share, and over whole dB of excess.
SHARE_ROWS, MAX_EXCESS_DB = 128, 160
COLUMNS = 2 * ZERO_COLUMN + 1
EXCESS_COLUMNS = MAX_EXCESS_DB + 2


class Tables(NamedTuple):
    """Flat tables. A *kind* of receiver is a pair of environment and clutter height."""

    land: NDArray[np.float32]  # by distance and h1
    sea: NDArray[np.float32]  # the same, and empty with no sea
    rx_height_db: NDArray[np.float32]  # by kind, distance and h1; or one value for all
    location_db: NDArray[np.float32]  # by kind
    sea_weight: NDArray[np.float32]  # by the land's share and the sea's excess
    sea_enhancement_db: NDArray[np.float32]  # by distance
    #: The troposcatter field at 1 km with no scatter angle.
    scatter_field: float
    #: ν for each degree of clearance, and asinh(ν − 0.1) where the correction is zero (eq. 12a, 32).
    nu_per_deg: float
    clear_asinh: float


def tabulate(scenario: Scenario, kinds: Sequence[tuple[str, float]], longest_km: float, sea: bool) -> Tables:
    """The tables for paths up to `longest_km`. With no `sea`, its curves are left out."""
    frequency_mhz, time_percent = scenario.frequency_mhz, scenario.time_percent
    rows = np.arange(int(ROW_OF_1_KM * longest_km**0.25) + 3)
    distance_km = np.maximum((rows[:, None] / ROW_OF_1_KM) ** 4, corrections.FREE_SPACE_KM)
    roots = np.arange(-ZERO_COLUMN, ZERO_COLUMN + 1) / COLUMNS_TO_10_M
    h1_m = 10 * roots * np.abs(roots)
    enhancement_db = curves.sea_enhancement_db(distance_km, time_percent)

    def curve(zone: curves.Zone, allowance_db: curves.Values) -> NDArray[np.float32]:
        ceiling = curves.free_space_field(distance_km) + allowance_db
        field = curves.curve_field(
            zone, frequency_mhz, time_percent, np.maximum(distance_km, 1), h1_m, ceiling
        )
        return np.asarray(field, np.float32)

    land = curve("land", 0)
    rx_height_db = np.empty((len(kinds), *land.shape), np.float32)
    for table, (environment, clutter_m) in zip(rx_height_db, kinds, strict=True):
        height_m = rx_height_m(scenario, environment)
        table[:] = corrections.rx_height_db(
            frequency_mhz, environment, clutter_m, height_m, distance_km, h1_m
        )
    location_db = [
        corrections.location_db(frequency_mhz, scenario.location_percent, environment, scenario.area_width_m)
        for environment, _ in kinds
    ]
    sea_share = 1 - np.minimum(np.arange(SHARE_ROWS + 2)[:, None] / SHARE_ROWS, 1) ** 2
    arrays: tuple[ArrayLike, ...] = (
        land,
        curve("warm_sea" if scenario.warm_sea else "cold_sea", enhancement_db) if sea else [],
        rx_height_db if len(kinds) != 1 or np.ptp(rx_height_db) else rx_height_db.flat[0],
        location_db,
        curves.sea_weight(sea_share, np.arange(EXCESS_COLUMNS)),
        enhancement_db,
    )
    return Tables._make(
        [
            *(np.asarray(array, np.float32).ravel() for array in arrays),
            float(corrections.scatter_field(frequency_mhz, time_percent, 1.0, -90.0)),
            0.065 * math.sqrt(frequency_mhz),
            math.asinh(0.036 * math.sqrt(frequency_mhz) - 0.1),
        ]
    )


def rx_height_m(scenario: Scenario, environment: str) -> float:
    """The receiver's height on a map: on water, no less than the Recommendation's minimum."""
    return max(scenario.rx_height_m, corrections.MIN_SEA_RX_HEIGHT_M if environment == "sea" else 0)
