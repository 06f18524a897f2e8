"""Chooses a study's grid: the region's box with its margin, and room for the listed sites."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyproj
import shapely

from engine.errors import InputError
from engine.scenario import Scenario
from engine.sites import Site
from engine.terrain import lattice
from engine.terrain.backdrop import clip
from engine.terrain.grid import Grid
from engine.terrain.ground import TerrainSource
from engine.terrain.terrain import Terrain

#: A site farther than this from the region's box is taken for a mistake.
FARTHEST_SITE_KM = 300.0
#: At this distance from its meridian the grid's plane stretches lengths by 1 %.
WIDEST_REACH_KM = 900.0

_SITE_ROOM_CELLS = 2
_EARTH = pyproj.Geod(ellps="WGS84")


def lay_out(roi: shapely.Geometry, scenario: Scenario, sites: Sequence[Site], terrain: TerrainSource) -> Grid:
    """The grid to read. One that is too large is refused here, before anything is allocated."""
    plane = lattice.lattice_at(roi.bounds, scenario.resolution_m)
    if isinstance(terrain, Terrain):
        plane = replace(plane, origin_lat=terrain.grid.origin_lat, origin_lon=terrain.grid.origin_lon)
        if not shapely.intersects(plane.project(roi.envelope), shapely.box(*terrain.grid.bounds_m)):
            plane = lattice.lattice_at(roi.bounds, scenario.resolution_m)
    west, south, east, north = roi.bounds
    if max(-south, north) > 88:
        raise InputError("The region must lie between 88°S and 88°N.")
    core = np.array(plane.project(roi).bounds)
    if east - west > 90 or not np.abs(core[::2]).max() <= WIDEST_REACH_KM * 1000:
        raise InputError(f"The region is more than {2 * WIDEST_REACH_KM:,.0f} km wide: plan it in parts.")
    wide = core + scenario.margin_m * np.array([-1, -1, 1, 1])
    if terrain is not None:
        box = lattice.bounds_lonlat(lattice.covering(plane, tuple(wide)))
        reached = plane.project(shapely.box(*clip(box, terrain)[0])).bounds
        wide = np.array([*np.maximum(wide[:2], reached[:2]), *np.minimum(wide[2:], reached[2:])])
    points = np.concatenate([core, wide]).reshape(-1, 2)
    lattice.check_size(_holding(plane, points))
    if not sites:
        return _holding(plane, points)
    distances_km = [_distance_km(site.lat, site.lon, roi) for site in sites]
    farthest, distance_km = sites[int(np.argmax(distances_km))], max(distances_km)
    if distance_km > FARTHEST_SITE_KM:
        raise InputError(
            f"{describe(farthest)} is {distance_km:,.0f} km from the region, and the limit is "
            f"{FARTHEST_SITE_KM:g} km. {hint(farthest, roi) or 'Check its coordinates, or leave it out.'}"
        )
    places = np.column_stack(plane.to_xy([site.lon for site in sites], [site.lat for site in sites]))
    room_m = _SITE_ROOM_CELLS * plane.cell_m
    # A site that the grid already holds leaves it as it is.
    inner = _holding(plane, points)
    places = places[inner.cells_at([site.lon for site in sites], [site.lat for site in sites]) < 0]
    grid = _holding(plane, np.concatenate([points, places - room_m, places + room_m]))
    lattice.check_size(grid, f"{describe(farthest)} is {distance_km:,.0f} km from the region. Reaching it")
    return grid


def describe(site: Site) -> str:
    return f"Site {site.name!r} ({site.lat:.5f}, {site.lon:.5f})"


def hint(site: Site, roi: shapely.Geometry) -> str:
    """The slip of the pen, if there is one, that would explain a site far from the region."""
    lat, lon = site.lat, site.lon
    slips = (
        (lon, lat, "Its latitude and longitude look swapped."),
        (-lat, lon, "Its latitude seems to have the wrong sign: south is negative."),
        (lat, -lon, "Its longitude seems to have the wrong sign: west is negative."),
        (-lat, -lon, "Both seem to have the wrong sign: south and west are negative."),
    )
    near_km = min(50, _distance_km(lat, lon, roi) / 4)
    return next((text for lat, lon, text in slips if _distance_km(lat, lon, roi) < near_km), "")


def _distance_km(lat: float, lon: float, roi: shapely.Geometry) -> float:
    """From a point to the region's box."""
    if abs(lat) > 90:
        return math.inf
    west, south, east, north = roi.bounds
    lon -= 360 * round((lon - (west + east) / 2) / 360)
    return _EARTH.inv(lon, lat, min(max(lon, west), east), min(max(lat, south), north))[2] / 1000


def _holding(plane: Grid, points_m: np.ndarray) -> Grid:
    return lattice.covering(plane, (*points_m.min(axis=0), *points_m.max(axis=0)))
