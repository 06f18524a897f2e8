"""The kernel that turns a table of paths into fields: `field_strength`, from tables and in float32.

Reading tables is kept apart from arithmetic, so that the compiler can vectorise the latter.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.jit import kernel, kernel_with
from engine.propagation.p1546.corrections import (
    CLEARANCE_RANGE_DEG,
    EARTH_DEG_PER_KM,
    FREE_SPACE_KM,
    SCATTER_DB_PER_DEG,
)
from engine.propagation.p1546.curves import FREE_SPACE_AT_1_KM, MAX_H1_M
from engine.propagation.p1546.lanes import atan_deg, ln
from engine.propagation.p1546.tables import (
    COLUMNS_TO_10_M,
    MAX_EXCESS_DB,
    ROW_OF_1_KM,
    SHARE_ROWS,
    ZERO_COLUMN,
    Tables,
)
from engine.propagation.p1546.walk import DISTANCE_KM, DROP_M, H1_M, RX_RISE, SEA_SHARE, TX_RISE

f32, u32 = np.float32, np.uint32
#: Decibels for each unit of the natural logarithm of a power.
_DB = f32(10 / math.log(10))
_BLOCK = 256
#: Where each quantity of a block starts in one scratch array: fixed offsets cannot overlap unseen.
_ROW, _COL, _CURVE, _ANTENNAS, _LOCATION, _ALLOWANCE, _FIELD = range(0, 7 * _BLOCK, _BLOCK)


@kernel
def look_up_fields(
    tables: Tables,
    paths: NDArray[np.float32],
    members: NDArray[np.uint32],
    kinds: NDArray[np.uint16],
    tx_clutter_db: float,
    nearest_km: float,
    fields: NDArray[np.float32],
) -> None:
    """Write the field of each column of `paths` to its member's place in `fields`."""
    block = np.empty(7 * _BLOCK, f32)
    land, sea, rx_height_db, weights = tables.land, tables.sea, tables.rx_height_db, tables.sea_weight
    width, size = land.shape[1], land.size
    land, sea, rx_height_db, weights = land.ravel(), sea.ravel(), rx_height_db.ravel(), weights.ravel()
    for start in range(0, len(members), _BLOCK):
        count, first = min(_BLOCK, len(members) - start), np.uint64(start)
        for i in range(count):
            at = first + np.uint64(i)
            h1_m = paths[H1_M, at]
            root = np.sqrt(min(abs(h1_m), f32(MAX_H1_M)) * f32(COLUMNS_TO_10_M**2 / 10))
            block[_ROW + i] = f32(ROW_OF_1_KM) * np.sqrt(np.sqrt(paths[DISTANCE_KM, at]))
            block[_COL + i] = f32(ZERO_COLUMN) + (-root if h1_m < f32(0) else root)

        for i in range(count):
            at = first + np.uint64(i)
            row, col, kind = block[_ROW + i], block[_COL + i], kinds[members[at]]
            curve, allowance_db, share = _interpolate(land, 0, width, row, col), f32(0), paths[SEA_SHARE, at]
            if share > 0:
                excess_db = _interpolate(sea, 0, width, row, col) - curve
                land_row = f32(SHARE_ROWS) * np.sqrt(f32(1) - share)
                excess_col = min(max(excess_db, f32(0)), f32(MAX_EXCESS_DB))
                curve += excess_db * _interpolate(weights, 0, MAX_EXCESS_DB + 2, land_row, excess_col)
                allowance_db = share * tables.sea_enhancement_db[u32(row + f32(0.5))]
            height_db = rx_height_db[np.uint64(kind * size)]
            if tables.rx_height_varies[kind]:
                height_db = _interpolate(rx_height_db, kind * size, width, row, col)
            block[_CURVE + i], block[_ANTENNAS + i] = curve, height_db + f32(tx_clutter_db)
            block[_LOCATION + i], block[_ALLOWANCE + i] = tables.location_db[kind], allowance_db

        for i in range(count):
            at = first + np.uint64(i)
            distance_km = max(paths[DISTANCE_KM, at], f32(nearest_km))
            curve_km, drop_km = max(distance_km, f32(1)), paths[DROP_M, at] * f32(0.001)
            # Spreading losses from 1 km: along the slant, and along the path that the curves are read for.
            slant_db = _DB * ln(distance_km * distance_km + drop_km * drop_km)
            curve_slant_db = _DB * ln(curve_km * curve_km + drop_km * drop_km)
            curve_db = _DB * ln(curve_km * curve_km)
            ceiling = f32(FREE_SPACE_AT_1_KM) - slant_db + block[_ALLOWANCE + i]

            rx_deg = atan_deg(paths[RX_RISE, at])
            nu = tables.nu_per_deg * min(
                max(rx_deg, f32(CLEARANCE_RANGE_DEG[0])), f32(CLEARANCE_RANGE_DEG[1])
            )
            nu -= f32(0.1)
            clearance_db = f32(2) * _DB * (tables.clear_asinh - ln(nu + np.sqrt(nu * nu + f32(1))))
            scatter_deg = max(
                f32(EARTH_DEG_PER_KM) * curve_km + rx_deg + atan_deg(paths[TX_RISE, at]), f32(0)
            )
            scatter = tables.scatter_field - curve_db - f32(SCATTER_DB_PER_DEG) * scatter_deg
            field = max(min(block[_CURVE + i], ceiling) + clearance_db, scatter)
            field += block[_ANTENNAS + i] + curve_db - curve_slant_db

            near_db = min(_DB * ln(f32(FREE_SPACE_KM**2) + drop_km * drop_km), slant_db)
            near = f32(FREE_SPACE_AT_1_KM) - near_db
            short = near + (field - near) * (slant_db - near_db) / (curve_slant_db - near_db)
            block[_FIELD + i] = min(
                (short if distance_km < f32(1) else field) + block[_LOCATION + i], ceiling
            )

        for i in range(count):
            fields[members[first + np.uint64(i)]] = block[_FIELD + i]


@kernel_with(inline="always")
def _interpolate(
    table: NDArray[np.float32], offset: int, width: int, row: np.float32, col: np.float32
) -> np.float32:
    """Bilinear interpolation in a flat table of `width` columns that starts at `offset`."""
    top, left = np.int32(row), np.int32(col)
    down, across, at = row - f32(top), col - f32(left), offset + top * width + left
    upper, lower = table[np.uint64(at)], table[np.uint64(at + width)]
    upper += (table[np.uint64(at + 1)] - upper) * across
    lower += (table[np.uint64(at + width + 1)] - lower) * across
    return upper + (lower - upper) * down
