"""The surfaces that rate ground as a site: AN, SFR, NC, FRC, and Cand, which combines them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from engine.jit import kernel
from engine.planners.peaks import lattice, local_maxima

#: A is uniform below this.
NOISE = 0.05
#: The FC of a site that has not been tried.
UNTRIED = -1.0
#: Ground with no peak gets a lattice of about this many points in their place.
_LATTICE_POINTS = 200


def normalised_height(height_m: NDArray[np.float32]) -> NDArray[np.float32]:
    """AN (eq. 9). Heights under 1 m count as 1 m."""
    log_height = np.log10(np.maximum(height_m, np.float32(1)))
    return log_height / (log_height.max() or np.float32(1))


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
    return weights / np.where(largest > 0, largest, 1)


def track_record(coverage: NDArray[np.float32], best: float, epsilon: float) -> NDArray[np.float32]:
    """FRC (eq. 18) of sites with this single-station `coverage`, which is `UNTRIED` until known."""
    record = np.ones(coverage.shape, np.float32)
    tried = coverage >= 0
    known = coverage[tried]
    record[tried] = np.where(known <= epsilon, epsilon, known / max(best, epsilon))
    return record


@dataclass(frozen=True, eq=False)
class Attraction:
    """What draws one station at one iteration: the weighted sum of eq. 8, and the seed of its A."""

    height: NDArray[np.float32]
    outside: NDArray[np.float32]
    voronoi: Voronoi
    peak_weights: NDArray[np.float32]
    kappa: float
    alpha: float
    gamma: float
    noise_seed: int

    def uncovered_pull(self) -> NDArray[np.float32]:
        """NC (eq. 11 to 14) over the grid."""
        return self.peak_weights.take(self.voronoi.owner) * self.voronoi.closeness

    def candidate(self, cells: NDArray[np.int32], record: NDArray[np.float32]) -> NDArray[np.float32]:
        """Cand (eq. 8) at `cells`, whose FRC is `record` and whose RB is taken as 1."""
        return _candidate(
            cells,
            record,
            self.height.ravel(),
            self.outside.ravel(),
            self.voronoi.owner.ravel(),
            self.voronoi.closeness.ravel(),
            self.peak_weights,
            (self.kappa, self.alpha, self.gamma),
            np.uint64(self.noise_seed),
        )


@kernel
def _candidate(
    cells: NDArray[np.int32],
    record: NDArray[np.float32],
    height: NDArray[np.float32],
    outside: NDArray[np.float32],
    owner: NDArray[np.int32],
    closeness: NDArray[np.float32],
    peak_weights: NDArray[np.float32],
    weights: tuple[float, float, float],
    seed: np.uint64,
) -> NDArray[np.float32]:
    kappa, alpha, gamma = weights
    values = np.empty(len(cells), np.float32)
    for index in range(len(cells)):
        cell = np.uint64(cells[index])
        uncovered = peak_weights[np.uint32(owner[cell])] * closeness[cell]
        # A is a hash of seed and cell (SplitMix64's mixer), so any part of it can be drawn on its own.
        bits = seed + cell * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        noise = np.int64(bits >> np.uint64(48)) * (NOISE / 2**16)
        values[index] = (
            record[index] * (kappa * height[cell] + alpha * outside[cell] + gamma * uncovered) + noise
        )
    return values
