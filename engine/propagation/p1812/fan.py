"""Which ray from a transmitter passes each receiver.

A receiver's ray follows from its offset from the transmitter alone. The fan doubles each time the
distance does, so that rays stay about equally far apart and most of them are short.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import kernel, kernel_part
from engine.base.lanes import LANES


class RayMembers(NamedTuple):
    """The receivers within reach, ordered by ray."""

    rows: NDArray[np.int32]  # of all receivers, in the caller's order
    cols: NDArray[np.int32]
    order: NDArray[np.int32]  # places in that order, with `LANES` spare entries at the end
    starts: NDArray[np.uint32]  # where each ray begins in `order`, and where the last one ends
    squares: NDArray[np.int64]  # the square of each ray's length, in cells


def divisions(longest: int, spread: int) -> NDArray[np.int32]:
    """For each offset along the major axis, the number of rays in an eighth of the circle."""
    return (2 ** np.ceil(np.log2(np.maximum(np.arange(longest) / spread, 8)))).astype(np.int32)


@kernel
def sort_into_rays(
    rows: NDArray[np.int32],
    cols: NDArray[np.int32],
    tx: tuple[int, int],
    reach: float,
    counts: NDArray[np.int32],
) -> RayMembers:
    """A counting sort of the receivers within `reach` cells. `counts` are the fan's `divisions`."""
    finest = counts[-1]
    total = 8 * finest + 4
    found, order = np.empty(len(rows), np.int32), np.empty(len(rows) + LANES, np.int32)
    starts, squares = np.empty(total + 2, np.uint32), np.empty(total, np.int64)
    starts[0] = starts[1] = 0
    for number in range(total):
        starts[number + 2] = squares[number] = 0
    for receiver in range(len(rows)):
        south, east = rows[receiver] - tx[0], cols[receiver] - tx[1]
        square = south * south + east * east
        if square > reach * reach:
            found[receiver] = -1
            continue
        steep = abs(south) > abs(east)
        along, across = (south, east) if steep else (east, south)
        count = counts[np.uint64(abs(along))]
        slot = np.int64(np.rint(across * count / max(abs(along), 1)) * (finest / count))
        ray = (2 * steep + (along < 0)) * (2 * finest + 1) + finest + slot
        found[receiver] = ray
        starts[np.uint64(ray + 2)] += 1
        squares[np.uint64(ray)] = max(squares[np.uint64(ray)], square)
    for number in range(total):
        starts[number + 2] += starts[number + 1]
    # Entry n + 1 now holds the start of ray n, and moves on to its end as the ray fills.
    for receiver in range(len(rows)):
        if found[receiver] >= 0:
            entry = np.uint64(found[receiver] + 1)
            order[starts[entry]] = receiver
            starts[entry] += 1
    return RayMembers(rows, cols, order, starts, squares)


@kernel_part
def direction(number: int, finest: int) -> tuple[float, float]:
    """The unit vector, south and east, of a ray as `sort_into_rays` numbers them."""
    side = number // (2 * finest + 1)
    slope = (number - side * (2 * finest + 1) - finest) / finest
    length = math.sqrt(1 + slope * slope)
    along, across = (-1 if side & 1 else 1) / length, slope / length
    return (along, across) if side >= 2 else (across, along)
