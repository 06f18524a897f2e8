"""One profile for each cell, through `field_strength`: what a map is held to."""

import math

import numpy as np
from scipy import ndimage

from engine.propagation.clutter import surroundings
from engine.propagation.p1812 import field_strength
from engine.propagation.p1812.zones import zone_map


def profile_fields(terrain, scenario, tx, height_m, cells):
    """Each cell's field over its own profile, in equal steps of at most one cell."""
    grid, around = terrain.grid, surroundings(terrain, scenario)
    zones = zone_map(terrain.height_m, around.sea, grid.cell_m)
    settings = scenario.model_dump(
        include={
            "frequency_mhz",
            "time_percent",
            "location_percent",
            "rx_height_m",
            "vertical",
            "delta_n",
            "n0",
        }
    )
    sigma_db = (0.024 * scenario.frequency_mhz / 1000 + 0.52) * scenario.area_width_m**0.28
    start, (tx_lon, tx_lat) = divmod(tx, grid.cols), grid.centre_lonlat(tx)
    fields = []
    for cell in cells:
        end, (rx_lon, rx_lat) = divmod(cell, grid.cols), grid.centre_lonlat(cell)
        length = max(math.dist(start, end), 0.5)
        points = np.linspace(start, end, max(math.ceil(length), 2) + 1).T
        nearest = tuple((points + 0.5).astype(int))
        immersion = np.interp(scenario.rx_height_m - around.clutter_m[end], (0, 10), (1, 0))
        fields.append(
            field_strength(
                profile_km=np.linspace(0, length * grid.cell_m / 1000, points.shape[1]),
                profile_m=ndimage.map_coordinates(terrain.height_m, points, order=1, mode="nearest"),
                clutter_m=around.clutter_m[nearest],
                zones=zones[nearest],
                tx_height_m=height_m,
                location_sigma_db=sigma_db * immersion,
                tx_lat=tx_lat, tx_lon=tx_lon, rx_lat=rx_lat, rx_lon=rx_lon,
                **settings,
            )
        )  # fmt: skip
    return np.array(fields)
