"""P.1812 bound to a terrain and a list of receivers."""

import math

import numpy as np
from numpy.typing import NDArray

from engine.propagation.clutter import surroundings
from engine.propagation.model import Predictor
from engine.propagation.p1812 import fan, obstacles, rays
from engine.propagation.p1812.losses import location_sigma_db
from engine.propagation.p1812.radio import Radio, normal_deviate, radio_for
from engine.propagation.p1812.receiver import MapSettings, fill_fields
from engine.propagation.p1812.smooth_table import tabulate
from engine.propagation.p1812.zones import zone_map
from engine.scenario import Scenario
from engine.terrain.grid import Grid
from engine.terrain.terrain import Terrain

_FULL = rays.Sampling(spread=1, step=1, own_points=2)
_DRAFT = rays.Sampling(spread=4, step=2, own_points=1)


def predictor(
    terrain: Terrain, scenario: Scenario, cells: NDArray[np.int64], draft: bool = False
) -> Predictor:
    """P.1812 for receivers at `cells`. A `draft` reads the ground along fewer rays, in longer steps."""
    grid, sampling = terrain.grid, _DRAFT if draft else _FULL
    radio = radio_for(
        scenario.frequency_mhz, scenario.time_percent, scenario.vertical, scenario.delta_n, scenario.n0
    )
    ground = _ground(terrain, scenario)
    settings = _map_settings(grid, scenario, radio, ground.has_sea)
    divisions = fan.divisions(max(ground.height_m.shape), sampling.spread)
    scans = rays.scans_for(radio, ground.has_clutter)
    rows, cols = (part.astype(np.int32) for part in np.divmod(cells, grid.cols))
    if len(rows) and not 0 <= rows.min() <= rows.max() < grid.rows:
        raise IndexError("A receiver lies off the grid.")

    def predict(cell: int, height_m: float, reach_m: float = math.inf) -> NDArray[np.float32]:
        if not 0 <= cell < grid.size:
            raise IndexError("The transmitter lies off the grid.")
        tx = divmod(int(cell), grid.cols)
        members = fan.sort_into_rays(rows, cols, tx, reach_m / grid.cell_m, divisions)
        fields = np.full(len(rows), -np.inf, np.float32)
        site = rays.Transmitter(*tx, float(ground.height_m[tx]), float(height_m))
        ray, memory = rays.empty_ray(ground, sampling), obstacles.empty_memory(sampling)
        fill_fields(radio, settings, ground, sampling, scans, site, members, ray, memory, fields)
        return fields

    return predict


def _ground(terrain: Terrain, scenario: Scenario) -> rays.PaddedTerrain:
    around = surroundings(terrain, scenario)
    height_m = terrain.height_m.astype(np.float32, copy=False)
    layers = height_m, around.clutter_m, zone_map(height_m, around.sea, terrain.grid.cell_m)
    height_m, clutter_m, zones = (np.ascontiguousarray(np.pad(layer, (0, 1), "edge")) for layer in layers)
    return rays.PaddedTerrain(
        height_m, clutter_m, zones, terrain.grid.cell_m / 1000, bool(clutter_m.any()), bool(around.sea.any())
    )


def _map_settings(grid: Grid, scenario: Scenario, radio: Radio, has_sea: bool) -> MapSettings:
    north_lat, south_lat = (grid.centre_lonlat(row * grid.cols + grid.cols // 2)[1] for row in (0, grid.rows))
    longest_km = math.hypot(*grid.shape) * grid.cell_m / 1000
    location_db = -normal_deviate(scenario.location_percent / 100) * location_sigma_db(
        radio.frequency_ghz, scenario.area_width_m
    )
    return MapSettings(
        rx_height_m=float(scenario.rx_height_m),
        location_db=0.0 if scenario.location_percent == 50 else location_db,
        north_lat=north_lat,
        lat_per_row=(south_lat - north_lat) / grid.rows,
        smooth_table=tabulate(radio, grid.cell_m / 1000, longest_km, has_sea),
    )
