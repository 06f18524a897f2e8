"""The field at each receiver of a map, from the profiles that the rays give."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import hot_kernel, inlined_kernel
from engine.propagation.p1812 import diffraction, losses, profile, rays
from engine.propagation.p1812.profile import Link, Pair, Profile
from engine.propagation.p1812.radio import ANOMALOUS_RADIUS_KM, Radio
from engine.propagation.p1812.rays import COVERED, DISTANCE, GROUND, PaddedTerrain, Ray, Sampling
from engine.propagation.p1812.shortcuts import least_coupling_db, only_diffraction
from engine.propagation.p1812.smooth_table import SmoothTable, look_up_db
from engine.propagation.p1812.zones import NO_COAST_KM, SEA, PathZones


class MapSettings(NamedTuple):
    """The settings of a map that `Radio` does not hold."""

    rx_height_m: float
    location_db: float  # −I(p_L / 100) σ_L
    north_lat: float  # of row 0
    lat_per_row: float
    variability_floor_db: float  # no path's A(p) is less
    smooth_table: SmoothTable


@inlined_kernel
def _searched(ray: Ray, heights: int, ends: tuple[int, int], link: Link, radius_km: float) -> Profile:
    """The profile to search for obstacles: from the horizon on, if that blocks the ray.

    No earlier point then sets any maximum of `Obstruction`, on the horizon's earth or a flatter one.
    """
    first, shared = 1, ends[0]
    if shared > 0:
        point = int(ray.horizon[heights, np.uint64(shared)])
        near_km = ray.points[DISTANCE, np.uint64(point)]
        slope = (link.rx_m - link.tx_m) / link.length_km - 500 / radius_km * (link.length_km - near_km)
        if ray.points[heights, np.uint64(point)] > link.tx_m + slope * near_km + 0.01:
            first = point
    return rays.profile_of(ray, heights, first, ends[1])


@inlined_kernel
def _path_zones(ground: PaddedTerrain, sampling: Sampling, ray: Ray, length_km: float) -> PathZones:
    if not ground.has_sea:
        return PathZones(0.0, length_km, length_km, NO_COAST_KM, NO_COAST_KM)
    row = ray.zone_rows[max(int(length_km / (sampling.step * ground.cell_km) + 0.5), 1)]
    return PathZones(row[0], row[1], row[2], row[3], row[4])


@inlined_kernel
def _surface_m(ray: Ray, bare: Profile, shared: int, length_km: float) -> Pair:
    """The smooth surface, from the ray's sums up to point `shared` and the receiver's own points."""
    moments = ray.moments[np.uint64(shared), 0], ray.moments[np.uint64(shared), 1]
    for point in range(shared + 1, bare.last + 1):
        moments = profile.add_moments(moments, bare, point)
    return profile.smooth_surface_m(moments, length_km)


@inlined_kernel
def _excess_db(
    radio: Radio,
    table: SmoothTable,
    bare: Profile,
    link: Link,
    surface_m: Pair,
    blocked: bool,
    sea_share: float,
) -> Pair:
    """`smooth_excess_db` at the median earth radius, and at the anomalous one if the time asks for it."""
    smooth = profile.above_surface(bare, link, surface_m)
    if diffraction.clears_smooth_earth(radio, smooth, min(radio.radius_km, ANOMALOUS_RADIUS_KM)):
        return 0.0, 0.0
    if blocked:
        smooth = profile.diffraction_link(bare, link, surface_m)
    median_db = look_up_db(table, 0, smooth, sea_share)
    return median_db, look_up_db(table, 1, smooth, sea_share) if radio.time_percent < 50 else 0.0


@inlined_kernel
def _losses_db(
    radio: Radio,
    settings: MapSettings,
    ground: PaddedTerrain,
    ray: Ray,
    ends: tuple[int, int],
    link: Link,
    path_zones: PathZones,
    centre_lat: float,
) -> Pair:
    """L_b0p and L_bc over the ray's profile. `ends` are its last shared point and the receiver's."""
    covered = bare = _searched(ray, GROUND, ends, link, radio.radius_km)
    obstacles = terrain = profile.obstruction(bare, link, radio.radius_km)
    if ground.has_clutter:
        covered = _searched(ray, COVERED, ends, link, radio.radius_km)
        obstacles = profile.obstruction(covered, link, radio.radius_km)
    surface_m = _surface_m(ray, bare, ends[0], link.length_km)
    excess_db = _excess_db(
        radio, settings.smooth_table, bare, link, surface_m, terrain.height_m > 0, path_zones.sea_share
    )
    anomalous_db = median_db = diffraction.delta_bullington_db(radio, link.length_km, obstacles, excess_db[0])

    if radio.time_percent < 50:
        covered = _searched(ray, COVERED if ground.has_clutter else GROUND, ends, link, ANOMALOUS_RADIUS_KM)
        if radio.radius_km > ANOMALOUS_RADIUS_KM:
            covered = Profile(covered.distance_km, covered.height_m, 1, covered.last)
        obstacles = profile.obstruction(covered, link, ANOMALOUS_RADIUS_KM)
        anomalous_db = diffraction.delta_bullington_db(radio, link.length_km, obstacles, excess_db[1])
    else:
        nearest_km = (
            np.float64(bare.distance_km[bare.first]),
            link.length_km - bare.distance_km[bare.last - 1],
        )
        floor_db = settings.variability_floor_db + least_coupling_db(path_zones.sea_share)
        if only_diffraction(radio, link, terrain, nearest_km, floor_db, median_db):
            free_db = losses.free_space_db(radio, link)
            return free_db, free_db + median_db

    horizon = profile.horizons(bare, link, terrain, radio.radius_km)
    heights_m = profile.ducting_heights_m(bare, link, surface_m, horizon)
    path = losses.PathAnalysis(link, horizon, path_zones, centre_lat, heights_m, median_db, anomalous_db)
    each = losses.basic_losses(radio, path)
    return each.sight_db, each.combined_db


@inlined_kernel
def _location_db(settings: MapSettings, ground: PaddedTerrain, rx: tuple[int, int]) -> float:
    if settings.location_db == 0 or ground.zones[rx] == SEA:
        return 0.0
    return settings.location_db * losses.clutter_immersion(settings.rx_height_m, ground.clutter_m[rx])


@hot_kernel
def fill_fields(
    radio: Radio,
    settings: MapSettings,
    ground: PaddedTerrain,
    sampling: Sampling,
    ray: Ray,
    tx: tuple[int, int],
    tx_height_m: float,
    members: rays.RayMembers,
    fields: NDArray[np.float32],
) -> None:
    """Walk each ray of `members` once, and write the field of each of its receivers."""
    heads, links, squares = members
    tx_m = ground.height_m[tx] + tx_height_m
    for number in range(len(heads)):
        receiver = heads[number]
        if receiver < 0:
            continue
        south, east = rays.direction(number, len(heads) // 8)
        samples = int(math.sqrt(squares[number]) / sampling.step) + 1
        rays.walk(
            ground, ray, tx, (south * sampling.step, east * sampling.step), samples, tx_m, radio.radius_km
        )
        while receiver >= 0:
            index = np.uint64(receiver)
            offset = links[index, 0], links[index, 1]
            rx = tx[0] + offset[0], tx[1] + offset[1]
            # The transmitter's own cell counts as half a cell away.
            length = max(math.sqrt(offset[0] ** 2 + offset[1] ** 2), 0.5)
            link = Link(length * ground.cell_km, tx_m, ground.height_m[rx] + settings.rx_height_m)
            path_zones = _path_zones(ground, sampling, ray, link.length_km)
            centre_lat = settings.north_lat + settings.lat_per_row * (tx[0] + rx[0]) / 2
            ends = rays.branch_off(ground, sampling, ray, rx, offset, length)
            sight_db, combined_db = _losses_db(
                radio, settings, ground, ray, ends, link, path_zones, centre_lat
            )
            rays.rejoin(ray, ends[0], ends[1])
            fields[index] = losses.field_dbuv_m(
                radio, sight_db, combined_db, _location_db(settings, ground, rx)
            )
            receiver = links[index, 2]
