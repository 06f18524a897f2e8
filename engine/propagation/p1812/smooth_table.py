"""A table of `smooth_excess_db`, which depends on a path only through its length and two heights.

Each axis has the same number of equal steps in every octave. That is how a float's bits count, so a
value's place in the table takes no logarithm.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base import lanes
from engine.base.kernels import hot_kernel, kernel_part
from engine.base.lanes import Lanes
from engine.propagation.p1812.diffraction import clears_smooth_earth, smooth_excess_db
from engine.propagation.p1812.profile import Link, Profile
from engine.propagation.p1812.radio import ANOMALOUS_RADIUS_KM, Radio

_BITS_OF_ONE = 0x3F800000
_STEP_BITS = 20  # of a float's 23 bits of mantissa, which gives eight steps in an octave
_HIGHEST_M = 16_000


class SmoothTable(NamedTuple):
    """Indexed by earth radius (median, anomalous), surface (land, sea), length and both heights."""

    excess_db: NDArray[np.float32]
    shortest_km: float


def _axis(most: float) -> NDArray[np.float64]:
    """From 1 to beyond `most`."""
    count = ((int(np.float32(max(most, 1)).view(np.int32)) - _BITS_OF_ONE) >> _STEP_BITS) + 2
    return (_BITS_OF_ONE + (np.arange(count, dtype=np.int32) << _STEP_BITS)).view(np.float32).astype(float)


@hot_kernel
def _fill(
    radio: Radio,
    level: Profile,
    heights_m: NDArray[np.float64],
    radius_km: float,
    sea_share: float,
    plane: NDArray[np.float32],
) -> None:
    length_km = np.float64(level.distance_km[level.last])
    for tx in range(len(heights_m)):
        for rx in range(tx + 1):
            link = Link(length_km, heights_m[tx], heights_m[rx])
            if not clears_smooth_earth(radio, link, radius_km):
                plane[tx, rx] = plane[rx, tx] = smooth_excess_db(radio, level, link, radius_km, sea_share)


@lru_cache(maxsize=4)
def tabulate(radio: Radio, cell_km: float, longest_km: float, has_sea: bool) -> SmoothTable:
    """The table for profiles with a point in each cell, with only the radii and surfaces that are needed."""
    radii_km = (radio.radius_km, ANOMALOUS_RADIUS_KM)[: 1 + (radio.time_percent < 50)]
    lengths, heights_m = _axis(2 * longest_km / cell_km) / 2, _axis(_HIGHEST_M)
    table = np.zeros((len(radii_km), 1 + has_sea, len(lengths), len(heights_m), len(heights_m)), np.float32)
    for radius, sea, length in np.ndindex(table.shape[:3]):
        last = max(math.ceil(lengths[length]), 2)
        distance_km = np.linspace(0, lengths[length] * cell_km, last + 1, dtype=np.float32)
        level = Profile(distance_km, np.zeros_like(distance_km), last)
        _fill(radio, level, heights_m, radii_km[radius], float(sea), table[radius, sea, length])
    return SmoothTable(table, cell_km / 2)


@kernel_part
def _place(value: Lanes, count: int) -> tuple[Lanes, Lanes]:
    """The step of an axis that `value` lies in, and how far along it."""
    bits = lanes.smaller(
        lanes.larger(lanes.to_bits(value) - _BITS_OF_ONE, 0), ((count - 1) << _STEP_BITS) - 1
    )
    return bits >> _STEP_BITS, lanes.to_float(bits & ((1 << _STEP_BITS) - 1)) / (1 << _STEP_BITS)


@kernel_part
def look_up_db(table: SmoothTable, radius: int, link: Link, sea_share: Lanes) -> Lanes:
    """The excess for links above the smooth surface, interpolated along every axis."""
    _, surfaces, lengths, heights, _ = table.excess_db.shape
    length, longer = _place(link.length_km / table.shortest_km, lengths)
    tx, higher_tx = _place(link.tx_m, heights)
    rx, higher_rx = _place(link.rx_m, heights)
    excess_db = lanes.filled(0)
    for plane in range(2 * surfaces):
        sea, far = plane >> 1, plane & 1
        corner = (((radius * surfaces + sea) * lengths + far + length) * heights + tx) * heights + rx
        weight = (sea_share if sea else 1 - sea_share) * (longer if far else 1 - longer)
        excess_db = excess_db + weight * lanes.bilinear(
            table.excess_db, heights, corner, higher_tx, higher_rx
        )
    return excess_db
