"""Which ray from a site passes each receiver.

A ray advances one column at a *step* (or one row, if it runs more north or south than east or west)
and drifts sideways by up to one cell. Their number doubles wherever the distance does, so that they
keep about the same gap; a receiver's ray follows from its own offset alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import kernel, kernel_part
from engine.base.lanes import LANES

f32 = np.float32
#: A ray's drift at each step is a multiple of 1 / _FINEST cells.
_FINEST = 2048
#: Rays are numbered by side (east, west, south, north), then by drift from −1 to 1.
_RAYS_A_SIDE = 2 * _FINEST + 1


class Receivers(NamedTuple):
    """Receivers in the order of their cells. `row_start` is where each row of the grid begins."""

    row: NDArray[np.int32]
    col: NDArray[np.int32]
    row_start: NDArray[np.int64]


@kernel_part
def ray_step(ray: np.uint16) -> tuple[float, float]:
    """How many rows and columns a ray moves at each step."""
    side, drift = int(ray) // _RAYS_A_SIDE, (int(ray) % _RAYS_A_SIDE - _FINEST) / _FINEST
    ahead = -1.0 if side % 2 else 1.0
    return (drift, ahead) if side < 2 else (ahead, drift)


@kernel
def group_by_ray(
    receivers: Receivers, site_row: int, site_col: int, reach_cells: float, gap_cells: float
) -> tuple[NDArray[np.int32], NDArray[np.uint16]]:
    """The receivers within reach, ordered by ray, and the ray of each.

    Rays are at most `gap_cells` apart. The first list has `LANES` spare entries at its end.
    """
    row_start, cols = receivers.row_start, receivers.col
    first_row = max(site_row - int(reach_cells), 0)
    spans = np.empty((min(site_row + int(reach_cells) + 1, len(row_start) - 1) - first_row, 2), np.int64)
    total = 0
    for line in range(len(spans)):
        row = first_row + line
        half = int(math.sqrt(reach_cells**2 - (row - site_row) ** 2))
        spans[line, 0] = _first_from(cols, row_start[row], row_start[row + 1], site_col - half)
        spans[line, 1] = _first_from(cols, spans[line, 0], row_start[row + 1], site_col + half + 1)
        total += spans[line, 1] - spans[line, 0]

    found, done = np.empty(total, np.uint16), 0
    for line in range(len(spans)):
        start, stop = spans[line, 0], spans[line, 1]
        _nearest_rays(cols[start:stop], site_col, first_row + line - site_row, gap_cells, found[done:])
        done += stop - start

    # A counting sort.
    place = np.zeros(4 * _RAYS_A_SIDE, np.uint32)
    for ray in found:
        place[ray] += 1
    done = 0
    for number in range(len(place)):
        place[number], done = done, done + place[number]
    members, rays, done = np.empty(total + LANES, np.int32), np.empty(total, np.uint16), 0
    for line in range(len(spans)):
        for member in range(spans[line, 0], spans[line, 1]):
            ray = found[np.uint64(done)]
            slot = place[ray]
            members[slot], rays[slot], place[ray] = member, ray, slot + 1
            done += 1
    return members, rays


@kernel_part
def _first_from(cols: NDArray[np.int32], start: int, stop: int, col: int) -> int:
    """`np.searchsorted` on a stretch of `cols`, at a fraction of its compile time."""
    if start == stop or cols[stop - 1] < col:
        return stop
    while cols[start] < col:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if cols[middle] < col else (start + 1, middle + 1)
    return start


@kernel_part
def _nearest_rays(
    cols: NDArray[np.int32], site_col: int, rows_south: int, gap_cells: float, rays: NDArray[np.uint16]
) -> None:
    south, density = f32(rows_south), f32(1 / gap_cells)
    for i in range(len(cols)):
        east = f32(cols[i]) - f32(site_col)
        by_column = abs(east) >= abs(south)
        ahead, aside = (east, south) if by_column else (south, east)
        steps = max(abs(ahead), f32(1))
        # Rounding the mantissa up gives the next power of two.
        count = np.int32((f32(steps * density).view(np.int32) + 0x7FFFFF) & 0x7F800000).view(np.float32)
        count = min(max(count, f32(16)), f32(_FINEST))
        drift = np.rint(aside / steps * count) * (f32(_FINEST) / count)
        side = (f32(0) if by_column else f32(2)) + (f32(1) if ahead < f32(0) else f32(0))
        rays[i] = np.int32(side * f32(_RAYS_A_SIDE) + f32(_FINEST) + drift)
