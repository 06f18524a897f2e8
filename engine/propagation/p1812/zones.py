"""Radio-climatic zones (§3.3), and how much of a path lies in each (§3.4 and 3.6)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import hot_kernel
from engine.propagation.p1812.profile import Reals

#: Zones B, A1 and A2, by their codes in ITU-R's profiles.
SEA, COASTAL, INLAND = 1, 3, 4
#: Coastal land lies below this height, and within this distance of the sea (table 3).
COASTAL_HEIGHT_M, COASTAL_WIDTH_M = 100.0, 50_000.0
#: A distance to the coast at which it has no effect.
NO_COAST_KM = 500.0


class PathZones(NamedTuple):
    """How much of a path lies in each zone."""

    sea_share: float  # ω
    land_km: float  # d_tm, the longest section over land
    inland_km: float  # d_lm, the longest section inland
    tx_coast_km: float  # d_ct
    rx_coast_km: float  # d_cr


def zone_map(height_m: NDArray[np.float32], sea: NDArray[np.bool_], cell_m: float) -> NDArray[np.uint8]:
    """Each cell's zone. Low land is coastal only if it joins the sea without crossing higher ground."""
    zones = np.full(sea.shape, INLAND, np.uint8)
    if sea.any():
        from scipy import ndimage

        low = sea | (height_m <= COASTAL_HEIGHT_M)
        if np.hypot(*sea.shape) * cell_m > COASTAL_WIDTH_M:
            low &= ndimage.distance_transform_edt(~sea) * cell_m <= COASTAL_WIDTH_M
        parts, count = ndimage.label(low, np.ones((3, 3)))
        joins_sea = np.zeros(count + 1, bool)
        joins_sea[parts[sea]] = True
        zones[joins_sea[parts]] = COASTAL
        zones[sea] = SEA
    return zones


@hot_kernel
def trace_zones(distance_km: Reals, zones: NDArray[np.integer[Any]], last: int, zone_rows: Reals) -> None:
    """Write into row i of `zone_rows` the `PathZones` of the path that ends at point i, from 1 to `last`.

    A zone changes half-way between two points.
    """
    sea_km = land_km = inland_km = longest_land_km = longest_inland_km = 0.0
    tx_coast_km = NO_COAST_KM
    for point in range(1, last + 1):
        half_km = 0.5 * (np.float64(distance_km[point]) - distance_km[point - 1])
        for zone in (zones[point - 1], zones[point]):
            if zone == SEA:
                tx_coast_km = tx_coast_km if sea_km > 0 else land_km
                sea_km += half_km
            land_km = 0.0 if zone == SEA else land_km + half_km
            inland_km = inland_km + half_km if zone == INLAND else 0.0
            longest_land_km, longest_inland_km = (
                max(longest_land_km, land_km),
                max(longest_inland_km, inland_km),
            )
        zone_rows[point, 0] = sea_km / distance_km[point]
        zone_rows[point, 1], zone_rows[point, 2] = longest_land_km, longest_inland_km
        zone_rows[point, 3], zone_rows[point, 4] = tx_coast_km, land_km if sea_km > 0 else NO_COAST_KM
