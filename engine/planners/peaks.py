"""Cells worth trying first: the terrain's peaks, and a lattice where it has none."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage


def local_maxima(height_m: NDArray[np.floating], where: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The cells of `where` that are no lower than their 8 neighbours, highest first.

    A plateau counts once, by the cell nearest to its middle. Level ground that nowhere falls away
    (a plain, a lake, the sea) is no peak.
    """
    top = height_m >= ndimage.maximum_filter(height_m, 3, mode="nearest")
    falls_away = height_m > ndimage.minimum_filter(height_m, 3, mode="nearest")
    plateaus, count = ndimage.label(top, np.ones((3, 3)))
    is_peak = np.zeros(count + 1, bool)
    is_peak[plateaus[top & falls_away]] = True
    cells = np.flatnonzero(is_peak[plateaus] & where)
    cells = _middles(cells, plateaus.ravel()[cells], where.shape[1])
    return cells[np.lexsort((cells, -height_m.ravel()[cells]))]


def lattice(where: NDArray[np.bool_], spacing_cells: int) -> NDArray[np.int64]:
    """One cell of `where` in each square of side `spacing_cells` that holds any, in ascending order.

    It is the one nearest to the middle of those in the square, so that narrow strips are served too.
    """
    spacing, width = max(1, int(spacing_cells)), where.shape[1]
    cells = np.flatnonzero(where)
    rows, cols = np.divmod(cells, width)
    return np.sort(_middles(cells, rows // spacing * (width // spacing + 1) + cols // spacing, width))


def _middles(cells: NDArray[np.int64], groups: NDArray[np.integer], width: int) -> NDArray[np.int64]:
    """For each group, the first of its cells that is nearest to its centroid."""
    sizes = np.bincount(groups)
    off_centre = np.zeros(len(cells))
    for axis in np.divmod(cells, width):
        off_centre += (axis - np.bincount(groups, axis)[groups] / sizes[groups]) ** 2
    least = np.full(len(sizes), np.inf)
    np.minimum.at(least, groups, off_centre)
    nearest = np.flatnonzero(off_centre == least[groups])
    return cells[nearest[np.unique(groups[nearest], return_index=True)[1]]]
