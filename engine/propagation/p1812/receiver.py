"""The field at each receiver of a map. The receivers of one ray are worked out together, in lanes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base import lanes
from engine.base.kernels import kernel_part, lanes_kernel
from engine.base.lanes import LANES, Lanes, filled, gather, larger, to_float, to_int, where
from engine.base.lanes_math import atan_deg
from engine.propagation.p1812 import diffraction, fan, losses, obstacles, profile, rays
from engine.propagation.p1812.obstacles import LaneMemory
from engine.propagation.p1812.profile import Horizons, Link, Pair
from engine.propagation.p1812.radio import ANOMALOUS_RADIUS_KM, Radio
from engine.propagation.p1812.rays import (
    ANOMALOUS,
    FLAT,
    MEDIAN,
    PaddedTerrain,
    Ray,
    Sampling,
    Scans,
    Transmitter,
)
from engine.propagation.p1812.smooth_table import SmoothTable, look_up_db
from engine.propagation.p1812.zones import NO_COAST_KM, SEA, PathZones

_MRAD_PER_DEG = 1000 * math.pi / 180
_ZONE_COLUMNS = len(PathZones._fields)


class MapSettings(NamedTuple):
    """The settings of a map that `Radio` does not hold."""

    rx_height_m: float
    location_db: float  # −I(p_L / 100) σ_L
    north_lat: float  # of row 0
    lat_per_row: float
    smooth_table: SmoothTable


@lanes_kernel
def fill_fields(
    radio: Radio,
    settings: MapSettings,
    ground: PaddedTerrain,
    sampling: Sampling,
    scans: Scans,
    site: Transmitter,
    members: fan.RayMembers,
    ray: Ray,
    memory: LaneMemory,
    fields: NDArray[np.float32],
) -> None:
    """Walk each ray of `members` once, and write the field of each of its receivers."""
    order = members.order
    for number in range(len(members.squares)):
        start, stop = np.int64(members.starts[number]), np.int64(members.starts[number + 1])
        if start == stop:
            continue
        south, east = fan.direction(number, len(members.squares) // 8)
        last = int(math.sqrt(members.squares[number]) / sampling.step) + 1
        rays.walk(ground, scans, site, (south * sampling.step, east * sampling.step), last, ray)
        for first in range(start, stop, LANES):
            member = where(lanes.positions() < stop - first, lanes.load(order, first), order[first])
            row, col = to_float(gather(members.rows, member)), to_float(gather(members.cols, member))
            offset, cell = (row - site.row, col - site.col), rays.cell_at(ground, row, col)
            # The transmitter's own cell counts as half a cell away.
            length = larger(lanes.sqrt(offset[0] * offset[0] + offset[1] * offset[1]), 0.5)
            ends_m = filled(0), gather(ground.height_m, cell) - site.ground_m
            link = Link(length * ground.cell_km, filled(site.height_m), ends_m[1] + settings.rx_height_m)
            zones = _path_zones(ground, ray, link.length_km)

            shared = obstacles.sample_own_points(ground, sampling, site, offset, length, memory)
            surface_m = obstacles.smooth_surface_m(ray, memory, shared, (link.length_km, ends_m[1]))
            median_db, anomalous_db = _diffraction_db(
                radio,
                settings.smooth_table,
                scans,
                ray,
                memory,
                shared,
                link,
                ends_m,
                surface_m,
                zones.sea_share,
            )
            effective = profile.above_surface(link, ends_m, surface_m)
            line, span_km = profile.surface_line(link, effective), obstacles.horizon_points_km(memory, MEDIAN)
            roughness_m = obstacles.highest_above_m(ray, memory, shared, line, span_km)
            path = losses.PathAnalysis(
                Link(link.length_km, link.tx_m + site.ground_m, link.rx_m + site.ground_m),
                _horizons(radio, link, memory),
                zones,
                settings.north_lat + settings.lat_per_row / 2 * (site.row + row),
                (
                    effective.tx_m,
                    effective.rx_m,
                    roughness_m,
                ),
                median_db,
                anomalous_db,
            )
            each, location_db = losses.basic_losses(radio, path), _location_db(settings, ground, cell)
            lanes.store(
                memory.fields, 0, losses.field_dbuv_m(radio, each.sight_db, each.combined_db, location_db)
            )
            for lane in range(LANES if stop - first > LANES else stop - first):
                fields[np.uint32(order[np.uint64(first + lane)])] = memory.fields[lane]


@kernel_part
def _diffraction_db(
    radio: Radio,
    table: SmoothTable,
    scans: Scans,
    ray: Ray,
    memory: LaneMemory,
    shared: Lanes,
    link: Link,
    ends_m: Pair,
    surface_m: Pair,
    sea_share: Lanes,
) -> Pair:
    """Run the scans, and return L_d50 and L_dβ. At 50 % of the time the first stands in for the second."""
    smooth = profile.above_surface(link, ends_m, surface_m)
    clears = diffraction.clears_smooth_earth(
        radio, smooth, lanes.smaller(radio.radius_km, ANOMALOUS_RADIUS_KM)
    )
    grazes = lanes.any_lane(where(clears, 0, 1) > 0)
    for index in range(len(scans.numbers)):
        scan = scans.numbers[index]
        if scan != FLAT or grazes:
            last = where(clears, 0, shared) if scan == FLAT else shared
            obstacles.find_obstacles(ray, scan, scans.bulge[scan], memory, last, link)
    if grazes:
        # The highest obstacle lies between the horizons. Lanes that need none get an empty span.
        flat, (from_km, to_km) = (
            obstacles.obstruction(memory, FLAT),
            obstacles.horizon_points_km(memory, FLAT),
        )
        needed = where(clears, 0, flat.tx_slope) > 0
        span_km = where(needed, from_km, link.length_km), where(needed, to_km, 0)
        line = link.tx_m, (link.rx_m - link.tx_m) / link.length_km
        highest_m = where(needed, obstacles.highest_above_m(ray, memory, shared, line, span_km), 0)
        smooth = profile.above_surface(link, ends_m, profile.lowered_surface_m(surface_m, highest_m, flat))

    median_db = anomalous_db = filled(0)
    for radius in range(table.excess_db.shape[0]):
        excess_db = where(clears, 0, look_up_db(table, radius, smooth, sea_share)) if grazes else filled(0)
        found = obstacles.obstruction(memory, (ANOMALOUS if radius else MEDIAN) + scans.cover)
        anomalous_db = diffraction.delta_bullington_db(radio, link.length_km, found, excess_db)
        median_db = median_db if radius else anomalous_db
    return median_db, anomalous_db


@kernel_part
def _path_zones(ground: PaddedTerrain, ray: Ray, length_km: Lanes) -> PathZones:
    if not ground.has_sea:
        return PathZones(filled(0), length_km, length_km, filled(NO_COAST_KM), filled(NO_COAST_KM))
    rows, at = ray.zone_rows, to_int(larger(length_km / ray.distance_km[1] + 0.5, 1)) * _ZONE_COLUMNS
    return PathZones(
        gather(rows, at),
        gather(rows, at + 1),
        gather(rows, at + 2),
        gather(rows, at + 3),
        gather(rows, at + 4),
    )


@kernel_part
def _horizons(radio: Radio, link: Link, memory: LaneMemory) -> Horizons:
    tx_edge_km, rx_edge_km = obstacles.horizon_points_km(memory, MEDIAN)
    tx_slope, rx_slope = profile.horizon_slopes(link, obstacles.obstruction(memory, MEDIAN), radio.radius_km)
    return Horizons(
        tx_edge_km,
        link.length_km - rx_edge_km,
        _MRAD_PER_DEG * atan_deg(tx_slope / 1000),
        _MRAD_PER_DEG * atan_deg(rx_slope / 1000),
    )


@kernel_part
def _location_db(settings: MapSettings, ground: PaddedTerrain, cell: Lanes) -> Lanes:
    if settings.location_db == 0:
        return filled(0)
    immersion = losses.clutter_immersion(settings.rx_height_m, gather(ground.clutter_m, cell))
    return where(gather(ground.zones, cell) > SEA, settings.location_db * immersion, 0)
