"""The field at each receiver of a map, from the profiles that the rays give."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.propagation.p1812 import diffraction, losses, profile, rays
from engine.propagation.p1812.compiled import hot_kernel, inlined_kernel
from engine.propagation.p1812.profile import Link, Pair, Profile
from engine.propagation.p1812.radio import ANOMALOUS_RADIUS_KM, Radio
from engine.propagation.p1812.rays import COVERED, DISTANCE, GROUND, Ground, Ray, Sampling
from engine.propagation.p1812.shortcuts import only_diffraction
from engine.propagation.p1812.smooth_table import Table, look_up_db
from engine.propagation.p1812.zones import NO_COAST_KM, SEA, Passage


class Reception(NamedTuple):
    """The settings of a map that `Radio` does not hold."""

    rx_height_m: float
    location_db: float  # −I(p_L / 100) σ_L
    north_lat: float  # of row 0
    lat_per_row: float
    variability_floor_db: float  # no path's A(p) is less
    smooth_table: Table


@inlined_kernel
def _searched(ray: Ray, heights: int, shared: int, last: int, link: Link, radius_km: float) -> Profile:
    """The profile, to be searched from the skyline on if that blocks the ray: nothing before it stands higher."""
    first = 1
    if shared > 0:
        point = np.int64(ray.skyline[heights, np.uint64(shared)])
        near_km = ray.points[DISTANCE, np.uint64(point)]
        slope = (link.rx_m - link.tx_m) / link.length_km - 500 / radius_km * (link.length_km - near_km)
        if ray.points[heights, np.uint64(point)] > link.tx_m + slope * near_km + 0.01:
            first = point
    return rays.profile_of(ray, heights, first, last)


@inlined_kernel
def _passage(ground: Ground, sampling: Sampling, ray: Ray, length_km: float) -> Passage:
    if not ground.has_sea:
        return Passage(0.0, length_km, length_km, NO_COAST_KM, NO_COAST_KM)
    row = ray.passages[max(int(length_km / (sampling.step * ground.cell_km) + 0.5), 1)]
    return Passage(row[0], row[1], row[2], row[3], row[4])


@inlined_kernel
def _losses_db(
    radio: Radio,
    reception: Reception,
    ground: Ground,
    ray: Ray,
    ends: tuple[int, int],
    link: Link,
    passage: Passage,
    centre_lat: float,
) -> Pair:
    """L_b0p and L_bc over the ray's profile. `ends` are its last shared point and the receiver's."""
    shared, last = ends
    bare = _searched(ray, GROUND, shared, last, link, radio.radius_km)
    obstacles = terrain = profile.obstruction(bare, link, radio.radius_km)
    if ground.has_clutter:
        covered = _searched(ray, COVERED, shared, last, link, radio.radius_km)
        obstacles = profile.obstruction(covered, link, radio.radius_km)

    moments = ray.moments[np.uint64(shared), 0], ray.moments[np.uint64(shared), 1]
    for point in range(shared + 1, last + 1):
        moments = profile.add_moments(moments, bare, point)
    surface_m = profile.smooth_surface_m(moments, link.length_km)
    excess_db = anomalous_excess_db = 0.0
    lowest = profile.above_surface(bare, link, surface_m)
    if not diffraction.clears_smooth_earth(radio, lowest, min(radio.radius_km, ANOMALOUS_RADIUS_KM)):
        smooth = profile.diffraction_link(bare, link, surface_m) if terrain.height_m > 0 else lowest
        excess_db = look_up_db(reception.smooth_table, 0, ground.cell_km, smooth, passage.sea_share)
        if radio.time_percent < 50:
            anomalous_excess_db = look_up_db(
                reception.smooth_table, 1, ground.cell_km, smooth, passage.sea_share
            )
    anomalous_db = median_db = diffraction.delta_bullington_db(radio, link.length_km, obstacles, excess_db)

    if radio.time_percent < 50:
        covered = _searched(
            ray, COVERED if ground.has_clutter else GROUND, shared, last, link, ANOMALOUS_RADIUS_KM
        )
        obstacles = profile.obstruction(covered, link, ANOMALOUS_RADIUS_KM)
        anomalous_db = diffraction.delta_bullington_db(radio, link.length_km, obstacles, anomalous_excess_db)
    else:
        nearest_km = np.float64(bare.distance_km[bare.first]), link.length_km - bare.distance_km[last - 1]
        floor_db = reception.variability_floor_db - (12.0 if passage.sea_share >= 0.75 else 0.0)
        if only_diffraction(radio, link, terrain, nearest_km, floor_db, median_db):
            free_db = losses.free_space_db(radio, link)
            return free_db, free_db + median_db

    horizon = profile.horizons(bare, link, terrain, radio.radius_km)
    heights_m = profile.ducting_heights_m(bare, link, surface_m, horizon)
    each = losses.basic_losses(
        radio, losses.Path(link, horizon, passage, centre_lat, heights_m, median_db, anomalous_db)
    )
    return each.sight_db, each.combined_db


@hot_kernel
def fill_fields(
    radio: Radio,
    reception: Reception,
    ground: Ground,
    sampling: Sampling,
    ray: Ray,
    tx: tuple[int, int],
    tx_height_m: float,
    receivers: tuple[NDArray[np.int32], NDArray[np.int32]],
    chains: tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]],
    fields: NDArray[np.float32],
) -> None:
    """Walk each ray of `chains` once, and write the field of each of its `receivers` (rows and columns)."""
    heads, following, squares = chains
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
            rx = receivers[0][index], receivers[1][index]
            offset = rx[0] - tx[0], rx[1] - tx[1]
            # The transmitter's own cell counts as half a cell away.
            length = max(math.sqrt(offset[0] ** 2 + offset[1] ** 2), 0.5)
            link = Link(length * ground.cell_km, tx_m, ground.height_m[rx] + reception.rx_height_m)
            passage = _passage(ground, sampling, ray, link.length_km)
            centre_lat = reception.north_lat + reception.lat_per_row * (tx[0] + rx[0]) / 2
            ends = rays.branch_off(ground, sampling, ray, rx, offset, length)
            sight_db, combined_db = _losses_db(radio, reception, ground, ray, ends, link, passage, centre_lat)
            rays.rejoin(ray, ends[0], ends[1])
            location_db = 0.0
            if reception.location_db != 0 and ground.zones[rx] != SEA:
                location_db = reception.location_db * losses.clutter_immersion(
                    reception.rx_height_m, ground.clutter_m[rx]
                )
            fields[index] = losses.field_dbuv_m(radio, sight_db, combined_db, location_db)
            receiver = following[index]
