"""One profile for each cell, through `field_strength`: what a map is held to."""

import math

import numpy as np
from scipy import ndimage

from engine.propagation.clutter import surroundings
from engine.propagation.p1812 import field_strength, predictor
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


def errors_db(study, tx, cells, draft=False, height_m=30.0):
    """How far the map is from `profile_fields` at each cell."""
    fields = predictor(study.terrain, study.scenario, cells, draft)(tx, height_m)
    return np.abs(fields - profile_fields(study.terrain, study.scenario, tx, height_m, cells))


def sampled_errors_db(study, sites=4, receivers=100, draft=False):
    """The errors at random cells of the region. Half of the sites are hilltops, and half any of its cells."""
    rng, height_m = np.random.default_rng(0), study.terrain.height_m
    hilltops = np.flatnonzero((ndimage.maximum_filter(height_m, 25) == height_m) & study.terrain.known)
    txs = [*rng.choice(hilltops, sites // 2), *rng.choice(study.cells, sites // 2)]
    return np.array([errors_db(study, tx, rng.choice(study.cells, receivers), draft) for tx in txs])
