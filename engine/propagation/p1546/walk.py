"""The kernel that walks each ray once, and reads h1, both horizons and the sea's share off it.

A running sum along the ray gives the mean ground, and a running maximum the transmitter's horizon.
Each receiver keeps its own ground height, takes the nearest steps of its horizon from its true
path, and scans the ray for the rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.jit import kernel, kernel_with
from engine.propagation.p1546.lanes import LANES, largest_product
from engine.propagation.p1546.profile import MEAN_FROM_KM, MEAN_TO_KM, RX_HORIZON_KM, TX_HORIZON_KM
from engine.propagation.p1546.rays import FINEST, RAYS_A_SIDE, Receivers

f32, u64 = np.float32, np.uint64
#: How many steps back from a receiver are read on its true path.
TRUE_STEPS = 2
#: The rows of a table of paths. The two rises are the horizons' tangents.
DISTANCE_KM, H1_M, DROP_M, TX_RISE, RX_RISE, SEA_SHARE = range(6)
PATH_ROWS = 6
_NO_RISE = f32(-1e30)


class Ground(NamedTuple):
    """A grid's cells, flat. `sea` is empty where there is none."""

    height_m: NDArray[np.float32]
    sea: NDArray[np.bool_]
    rows: int
    cols: int
    cell_km: float
    #: 1 / n, for n from the most steps of any ray down to 1.
    per_step: NDArray[np.float32]


@kernel
def trace_paths(
    ground: Ground,
    receivers: Receivers,
    rx_height_m: NDArray[np.float32],
    site: int,
    mast_m: float,
    members: NDArray[np.uint32],
    rays: NDArray[np.uint16],
    paths: NDArray[np.float32],
) -> None:
    """Fill a column of `paths` for each of `members`, which are grouped by their `rays`."""
    height_m, per_step, cols = ground.height_m, ground.per_step, ground.cols
    longest, has_sea = len(per_step), len(ground.sea) > 0
    site_row, site_col = divmod(site, cols)
    antenna_m = height_m[site] + f32(mast_m)
    # Heights along the ray are relative to the antenna.
    along_m, summed_m = np.empty(longest + 1, f32), np.empty(longest + 1, f32)
    tx_rises, sea_steps = np.empty(longest + 1, f32), np.zeros(longest + 1, f32)
    stop = 0
    while stop < len(members):
        start, ray = stop, np.int64(rays[stop])
        side, drift = ray // RAYS_A_SIDE, ray % RAYS_A_SIDE - FINEST
        if side < 2:
            aheads, asides, site_ahead, site_aside = receivers.col, receivers.row, site_col, site_row
            forward, sideways, last = 1 - 2 * side, cols, ground.rows - 1
        else:
            aheads, asides, site_ahead, site_aside = receivers.row, receivers.col, site_row, site_col
            forward, sideways, last = (5 - 2 * side) * cols, 1, cols - 1
        origin, length = site - site_aside * sideways, 0
        while stop < len(members) and rays[u64(stop)] == ray:
            length = max(length, abs(aheads[members[u64(stop)]] - site_ahead))
            stop += 1

        total_m, rise, before_m = f32(0), _NO_RISE, -f32(mast_m)
        along_m[0], summed_m[0], tx_rises[0] = before_m, total_m, rise
        for step in range(1, length + 1):
            position = min(max(site_aside * FINEST + step * drift, 0), last * FINEST)
            here_m = _between(height_m, origin + step * forward, sideways, position) - antenna_m
            total_m += f32(0.5) * (before_m + here_m)
            rise = max(rise, here_m * per_step[u64(longest - step)])
            along_m[u64(step)], summed_m[u64(step)], tx_rises[u64(step)] = here_m, total_m, rise
            before_m = here_m
        if has_sea:
            for step in range(1, length + 1):
                aside = min(max(site_aside + (step * drift + FINEST // 2) // FINEST, 0), last)
                wet = ground.sea[u64(origin + step * forward + aside * sideways)]
                sea_steps[u64(step)] = sea_steps[u64(step - 1)] + f32(wet)

        step_km = ground.cell_km * math.sqrt(1 + (drift / FINEST) ** 2)
        mean_from, mean_to = math.ceil(MEAN_FROM_KM / step_km), int(MEAN_TO_KM / step_km)
        tx_horizon, rx_horizon = int(TX_HORIZON_KM / step_km), int(RX_HORIZON_KM / step_km)
        cell_km, steps_a_metre = f32(ground.cell_km), f32(0.001 / step_km)
        for i in range(u64(start), u64(stop)):
            member = members[i]
            steps, aside = abs(aheads[member] - site_ahead), np.int64(asides[member])
            line = origin + steps * forward
            cell = u64(line + aside * sideways)
            own_m = height_m[cell] - antenna_m
            eye_m = own_m + rx_height_m[member]
            share = per_step[u64(longest - max(steps, 1))]
            distance_km = cell_km * np.sqrt(f32(steps * steps + (aside - site_aside) ** 2))

            first, final = (steps + 4) // 5, steps
            if distance_km >= f32(MEAN_TO_KM):
                first, final = mean_from, min(mean_to, steps)
            mean_m = along_m[u64(final)]
            if final > first:
                mean_m = (summed_m[u64(final)] - summed_m[u64(first)]) * per_step[
                    u64(longest - final + first)
                ]

            rise, seen = _NO_RISE, min(steps, rx_horizon)
            own_drift = np.int64(f32((aside - site_aside) * FINEST) * share)
            for back in range(1, TRUE_STEPS + 1):
                if back <= seen:
                    here_m = _between(
                        height_m, line - back * forward, sideways, aside * FINEST - back * own_drift
                    )
                    rise = max(rise, (here_m - antenna_m - eye_m) * f32(1 / back))
            count = seen - TRUE_STEPS
            if count >= LANES:
                rise = max(
                    rise, largest_product(along_m, steps - seen, per_step, longest - seen, count, eye_m)
                )
            else:
                for back in range(TRUE_STEPS + 1, seen + 1):
                    rise = max(rise, (along_m[u64(steps - back)] - eye_m) * per_step[u64(longest - back)])

            paths[DISTANCE_KM, i], paths[H1_M, i], paths[DROP_M, i] = distance_km, -mean_m, -eye_m
            paths[TX_RISE, i] = tx_rises[u64(min(steps, tx_horizon))] * steps_a_metre
            paths[RX_RISE, i] = rise * steps_a_metre
            paths[SEA_SHARE, i] = 0
            if has_sea and steps > 0:
                ends = f32(0.5) * (f32(ground.sea[u64(site)]) + f32(ground.sea[cell]))
                paths[SEA_SHARE, i] = min((sea_steps[u64(steps - 1)] + ends) * share, f32(1))


@kernel_with(inline="always")
def _between(height_m: NDArray[np.float32], line: int, sideways: int, position: int) -> np.float32:
    """The ground on a row or column that starts at cell `line`, `position` / FINEST cells along it."""
    fraction = position & (FINEST - 1)
    cell = line + position // FINEST * sideways
    near_m, far_m = height_m[u64(cell)], height_m[u64(cell + (sideways if fraction else 0))]
    return near_m + (far_m - near_m) * (f32(fraction) * f32(1 / FINEST))
