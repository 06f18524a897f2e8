"""One profile for each cell, through `field_strength`: what a map is held to."""

import math
from unittest import mock

import numpy as np
from scipy import ndimage

from engine.propagation.clutter import surroundings
from engine.propagation.p1812 import field_strength, path, predictor
from engine.propagation.p1812.diffraction import smooth_excess_db
from engine.propagation.p1812.profile import Profile
from engine.propagation.p1812.zones import zone_map


def _profile(terrain, clutter_m, zones, start, end):
    """Equal steps of at most one cell. Clutter begins at a further point 50 m from each terminal."""

    def ground_m(at_m):
        points = start[:, None] + np.outer(end - start, at_m / length_m)
        return ndimage.map_coordinates(terrain.height_m, points, float, order=1, mode="nearest")

    def nearest(at_m):
        return tuple((start[:, None] + np.outer(end - start, at_m / length_m) + 0.5).astype(int))

    length = max(math.dist(start, end), 0.5)
    length_m = length * terrain.grid.cell_m
    steps_m = np.linspace(0, length_m, max(math.ceil(length), 2) + 1)
    inside = np.minimum(steps_m, length_m - steps_m) > 50.1
    cover_m = dict(zip(steps_m, clutter_m[nearest(steps_m)] * inside, strict=True))
    for edge_m, read_m in ((50, 50.1), (length_m - 50, length_m - 50.1)) if length_m > 99.99 else ():
        if height_m := clutter_m[nearest(read_m)][0]:
            # The bare profile keeps its straight line here.
            near_m = next((at_m for at_m in cover_m if abs(at_m - edge_m) < 1e-6), edge_m)
            cover_m[near_m] = max(
                height_m + ground_m(edge_m)[0] - np.interp(edge_m, steps_m, ground_m(steps_m)), 0
            )
    along_m = np.array(sorted(cover_m))
    return {
        "profile_km": along_m / 1000,
        "profile_m": np.interp(along_m, steps_m, ground_m(steps_m)),
        "clutter_m": [cover_m[at_m] for at_m in along_m],
        "zones": zones[nearest(along_m)],
    }


def _field(cell_km, **inputs):
    """`field_strength`, whose smooth earth keeps its equal steps where the clutter adds points."""

    def excess_db(radio, _, link, *rest):
        last = max(math.ceil(link.length_km / cell_km - 1e-9), 2)
        level = Profile(np.linspace(0, link.length_km, last + 1), np.zeros(last + 1), last)
        return smooth_excess_db(radio, level, link, *rest)

    with mock.patch.object(path, "smooth_excess_db", excess_db):
        return field_strength(**inputs)


def profile_fields(terrain, scenario, tx, height_m, cells):
    """Each cell's field over its own profile."""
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
        immersion = np.interp(scenario.rx_height_m - around.clutter_m[end], (0, 10), (1, 0))
        fields.append(
            _field(
                grid.cell_m / 1000,
                **_profile(terrain, around.clutter_m, zones, np.array(start), np.array(end)),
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
