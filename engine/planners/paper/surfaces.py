"""The surfaces that rate ground as a site: AN, SFR, and the Voronoi cells behind NC."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from engine.planners.peaks import lattice, local_maxima

#: Ground with no peak gets a lattice of about this many points in their place.
_LATTICE_POINTS = 200


def normalised_height(height_m: NDArray[np.float32]) -> NDArray[np.float32]:
    """AN (eq. 9). Heights under 1 m count as 1 m."""
    log_height = np.log10(np.maximum(height_m, np.float32(1)))
    return np.divide(log_height, log_height.max() or 1, dtype=np.float32)


def ranked_peaks(height_m: NDArray[np.float32], where: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The local maxima in `where`, highest first (eq. 10, 15), or a lattice if there are none."""
    peaks = local_maxima(height_m, where)
    if len(peaks):
        return peaks
    points = lattice(where, round(math.sqrt(where.sum() / _LATTICE_POINTS)))
    # In golden-ratio order any leading share of the points is spread over all of the ground.
    return points[np.argsort(np.arange(len(points)) * (math.sqrt(5) - 1) / 2 % 1)]


def highest_share(peaks: NDArray[np.int64], share: float) -> NDArray[np.int64]:
    """The leading `share` (ρ) of ranked peaks, and at least one."""
    return peaks[: max(1, round(share * len(peaks)))]


@dataclass(frozen=True, eq=False)
class Voronoi:
    """Ground divided among peaks.

    `owner` gives each cell's nearest peak as an index into `peaks`. `closeness` is log10(1 + 9·g),
    with g of eq. 12: 1 on the peak, 0 at the far end of its Voronoi cell and off the divided ground.
    """

    peaks: NDArray[np.int64]
    owner: NDArray[np.int32]
    closeness: NDArray[np.float32]

    @classmethod
    def of(cls, peaks: NDArray[np.int64], where: NDArray[np.bool_]) -> "Voronoi":
        index = np.full(where.shape, -1, np.int32)
        index.flat[peaks] = np.arange(len(peaks))
        distance, nearest = ndimage.distance_transform_edt(index < 0, return_indices=True)
        owner = index[tuple(nearest)]
        farthest = np.ones(len(peaks))
        np.maximum.at(farthest, owner[where], distance[where])
        closeness = np.zeros(where.shape, np.float32)
        closeness[where] = np.log10(1 + 9 * (1 - distance[where] / farthest[owner[where]]))
        return cls(peaks, owner, closeness)


def outside_pull(roi_mask: NDArray[np.bool_], peaks: NDArray[np.int64]) -> NDArray[np.float32]:
    """SFR (eq. 16): the mean of closeness to `peaks`, which lie outside the ROI, and to its centroid."""
    centre_row, centre_col = ndimage.center_of_mass(roi_mask)
    rows, cols = np.ogrid[: roi_mask.shape[0], : roi_mask.shape[1]]
    distance = np.hypot(rows - centre_row, cols - centre_col)
    to_centre = 1 - distance / (distance.max() or 1)
    to_peaks = Voronoi.of(peaks, ~roi_mask).closeness if len(peaks) else 0
    return ((to_peaks + to_centre) / 2).astype(np.float32)


def shared_out(
    need: NDArray[np.floating], peaks: NDArray[np.int64], stations: NDArray[np.int64], width: int
) -> NDArray[np.float32]:
    """The sets C_n of eq. 14: each peak's `need` goes to the nearest of the cells `stations`.

    One row for each station and one column for each peak, scaled so that a row's largest is 1.
    """
    (peak_rows, peak_cols), (rows, cols) = np.divmod(peaks, width), np.divmod(stations[:, None], width)
    nearest = ((peak_rows - rows) ** 2 + (peak_cols - cols) ** 2).argmin(axis=0)
    weights = np.zeros((len(stations), len(peaks)), np.float32)
    weights[nearest, np.arange(len(peaks))] = need
    largest = weights.max(axis=1, keepdims=True)
    return np.divide(weights, largest, out=weights, where=largest > 0)
