"""The kernel that turns a table of paths into fields: `field_strength`, from tables and in float32."""

import math

import numpy as np
from numpy.typing import NDArray

from engine.base import lanes
from engine.base.kernels import kernel, kernel_part
from engine.base.lanes import LANES, Lanes, gather, larger, load, smaller, sqrt, to_int, where
from engine.base.lanes_math import atan_deg, log
from engine.propagation.p1546.corrections import (
    CLEARANCE_RANGE_DEG,
    EARTH_DEG_PER_KM,
    FREE_SPACE_KM,
    SCATTER_DB_PER_DEG,
)
from engine.propagation.p1546.curves import FREE_SPACE_AT_1_KM, MAX_H1_M
from engine.propagation.p1546.tables import (
    COLUMNS,
    COLUMNS_TO_10_M,
    EXCESS_COLUMNS,
    MAX_EXCESS_DB,
    ROW_OF_1_KM,
    SHARE_ROWS,
    ZERO_COLUMN,
    Tables,
)
from engine.propagation.p1546.walk import DISTANCE_KM, H1_M, KIND, RX_ANTENNA_M, RX_RISE, SEA_SHARE, TX_RISE

#: Decibels for each unit of the natural logarithm of a power.
_DB = 10 / math.log(10)


@kernel
def look_up_fields(
    tables: Tables,
    paths: NDArray[np.float32],
    members: NDArray[np.int32],
    tx_clutter_db: float,
    nearest_km: float,
    fields: NDArray[np.float32],
) -> None:
    """Write the field of each path to its member's place in `fields`."""
    found = np.empty(len(members) + LANES, np.float32)
    for i in range(0, len(members), LANES):
        used = lanes.positions() < len(members) - i
        distance_km = larger(where(used, load(paths, DISTANCE_KM + i), 0), nearest_km)
        h1_m, kind = where(used, load(paths, H1_M + i), 0), to_int(where(used, load(paths, KIND + i), 0))

        # Spreading losses from 1 km: along the slant, and along the path that the curves are read for.
        curve_km, drop_km = larger(distance_km, 1), load(paths, RX_ANTENNA_M + i) * 0.001
        slant_db = _DB * log(distance_km * distance_km + drop_km * drop_km)
        curve_slant_db = _DB * log(curve_km * curve_km + drop_km * drop_km)
        curve_db = 2 * _DB * log(curve_km)

        root = sqrt(smaller(lanes.absolute(h1_m), MAX_H1_M) * (COLUMNS_TO_10_M**2 / 10))
        row, col = ROW_OF_1_KM * sqrt(sqrt(distance_km)), ZERO_COLUMN + where(h1_m < 0, 0 - root, root)
        ceiling = FREE_SPACE_AT_1_KM - slant_db
        curve = smaller(_interpolate(tables.land, COLUMNS, row, col, 0), ceiling)
        if len(tables.sea):
            share = where(used, load(paths, SEA_SHARE + i), 0)
            ceiling = ceiling + share * gather(tables.sea_enhancement_db, to_int(row + 0.5))
            excess_db = smaller(_interpolate(tables.sea, COLUMNS, row, col, 0), ceiling) - curve
            share_row, excess_col = (
                SHARE_ROWS * sqrt(larger(1 - share, 0)),
                smaller(larger(excess_db, 0), MAX_EXCESS_DB),
            )
            curve = curve + excess_db * _interpolate(
                tables.sea_weight, EXCESS_COLUMNS, share_row, excess_col, 0
            )
        height_db, location_db = lanes.filled(tables.rx_height_db[0]), lanes.filled(tables.location_db[0])
        if len(tables.rx_height_db) > 1:
            height_db = _interpolate(tables.rx_height_db, COLUMNS, row, col, kind * len(tables.land))
            location_db = gather(tables.location_db, kind)

        rx_deg, tx_deg = atan_deg(load(paths, RX_RISE + i)), atan_deg(load(paths, TX_RISE + i))
        nu = tables.nu_per_deg * smaller(larger(rx_deg, CLEARANCE_RANGE_DEG[0]), CLEARANCE_RANGE_DEG[1]) - 0.1
        clearance_db = 2 * _DB * (tables.clear_asinh - log(nu + sqrt(nu * nu + 1)))
        scatter_deg = larger(EARTH_DEG_PER_KM * curve_km + rx_deg + tx_deg, 0)
        scatter = tables.scatter_field - curve_db - SCATTER_DB_PER_DEG * scatter_deg
        field = larger(curve + clearance_db, scatter)
        field = field + height_db + tx_clutter_db + curve_db - curve_slant_db

        near_db = smaller(_DB * log(FREE_SPACE_KM**2 + drop_km * drop_km), slant_db)
        near = FREE_SPACE_AT_1_KM - near_db
        short = near + (field - near) * (slant_db - near_db) / (curve_slant_db - near_db)
        lanes.store(found, i, smaller(where(distance_km < 1, short, field) + location_db, ceiling))
    for i in range(len(members)):
        fields[np.uint32(members[i])] = found[i]


@kernel_part
def _interpolate(table: NDArray[np.float32], width: int, row: Lanes, col: Lanes, offset: Lanes) -> Lanes:
    """Bilinear interpolation in a flat table of `width` columns that starts at `offset`."""
    corner = to_int(row) * width + to_int(col) + offset
    return lanes.bilinear(table, width, corner, row - lanes.floor(row), col - lanes.floor(col))
