"""The plain way to map P.1546, which the ray kernel is held to: one profile for each cell."""

import math

import numpy as np
from scipy import ndimage

from engine.propagation.clutter import ENVIRONMENTS, surroundings
from engine.propagation.p1546 import field_strength
from engine.propagation.p1546.profile import profile_inputs


def profile_fields(terrain, scenario, cells, site, height_m):
    """Fields at 1 kW ERP, each from bilinear samples at most one cell apart on the straight path."""
    grid, around = terrain.grid, surroundings(terrain, scenario)
    start = np.array(divmod(site, grid.cols))

    def environment(cell):
        return ENVIRONMENTS[around.environment.flat[cell]]

    def clutter_m(cell):
        return float(around.clutter_m.flat[cell])

    def field(cell):
        end = np.array(divmod(cell, grid.cols))
        length_cells = math.dist(start, end)
        distance_km = (length_cells * grid.cell_m or min(grid.cell_m / 2, 40)) / 1000
        points = np.linspace(start, end, max(math.ceil(length_cells), 1) + 1).T
        ground_m = ndimage.map_coordinates(terrain.height_m, points, float, order=1, mode="nearest")
        wet = around.sea[tuple(np.rint(points).astype(int))].astype(float)
        sea_share = np.trapezoid(wet) / (len(wet) - 1)
        rx_height_m = max(scenario.rx_height_m, 3 if environment(cell) == "sea" else 1)
        return field_strength(
            frequency_mhz=scenario.frequency_mhz,
            time_percent=scenario.time_percent,
            location_percent=scenario.location_percent,
            area_width_m=scenario.area_width_m,
            warm_sea=scenario.warm_sea,
            land_km=distance_km * (1 - sea_share),
            sea_km=distance_km * sea_share,
            environment=environment(cell),
            tx_clutter_m=clutter_m(site) or None,
            rx_clutter_m=clutter_m(cell),
            **profile_inputs(np.linspace(0, distance_km, len(wet)), ground_m, height_m, rx_height_m),
        )

    return np.array([field(cell) for cell in cells])
