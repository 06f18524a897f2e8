"""Cand (eq. 8), with the parts of it that are worked out cell by cell: FRC and A."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import kernel
from engine.planners.paper.surfaces import Voronoi

#: A is uniform below this.
NOISE = 0.05
#: The FC of a site that has not been tried.
UNTRIED = -1.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """Everything that rates the ground for one station at one iteration, but for the sites' FC.

    `height` is AN and `outside` SFR; `peak_weights` picks this station's cells of `voronoi` for NC.
    """

    height: NDArray[np.float32]
    outside: NDArray[np.float32]
    voronoi: Voronoi
    peak_weights: NDArray[np.float32]
    kappa: float
    alpha: float
    gamma: float
    best_coverage: float
    epsilon: float
    noise_seed: int

    def uncovered_pull(self) -> NDArray[np.float32]:
        """NC (eq. 11 to 14) over the grid."""
        return self.peak_weights.take(self.voronoi.owner) * self.voronoi.closeness

    def track_record(self, coverage: NDArray[np.float32]) -> NDArray[np.float32]:
        """FRC (eq. 18), given each cell's FC."""
        return _track_records(coverage, self.best_coverage, self.epsilon)

    def values(self, coverage: NDArray[np.float32]) -> NDArray[np.float32]:
        """Cand with RB taken as 1, given each cell's FC."""
        return _values(self.track_record(coverage), self._terms, np.uint64(self.noise_seed))

    def highest(
        self,
        cells: NDArray[np.int32],
        coverage: NDArray[np.float32],
        spans: NDArray[np.int64],
        barred: NDArray[np.int64],
    ) -> int:
        """Which of `cells`, with FC `coverage`, has the highest Cand (eq. 7).

        Only indices within the half-open `spans` count, and none that is `barred`.
        """
        seed = np.uint64(self.noise_seed)
        return _highest(cells, coverage, spans, barred, self.best_coverage, self.epsilon, self._terms, seed)

    @property
    def _terms(self) -> tuple[Any, ...]:
        grids = self.height, self.outside, self.voronoi.owner, self.voronoi.closeness
        return *(grid.ravel() for grid in grids), self.peak_weights, self.kappa, self.alpha, self.gamma


@kernel
def _track_record(coverage: float, best: float, epsilon: float) -> np.float32:
    if coverage == UNTRIED:
        return np.float32(1)
    return np.float32(epsilon if coverage <= np.float32(epsilon) else coverage / best)


@kernel
def _weighted_sum(cell: np.uint64, terms: tuple[Any, ...]) -> float:
    height, outside, owner, closeness, peak_weights, kappa, alpha, gamma = terms
    uncovered = peak_weights[np.uint32(owner[cell])] * closeness[cell]
    return kappa * height[cell] + alpha * outside[cell] + gamma * uncovered


@kernel
def _noise(cell: np.uint64, seed: np.uint64) -> float:
    """A, as a hash of seed and cell (SplitMix64), so that any part of it can be drawn on its own."""
    bits = seed + cell * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(48))) * (NOISE / 2**16)


@kernel
def _track_records(coverage: NDArray[np.float32], best: float, epsilon: float) -> NDArray[np.float32]:
    records = np.empty(len(coverage), np.float32)
    for cell in range(len(coverage)):
        records[cell] = _track_record(coverage[cell], best, epsilon)
    return records


@kernel
def _values(records: NDArray[np.float32], terms: tuple[Any, ...], seed: np.uint64) -> NDArray[np.float32]:
    values = np.empty(len(records), np.float32)
    for index in range(len(records)):
        cell = np.uint64(index)
        values[index] = records[index] * _weighted_sum(cell, terms) + _noise(cell, seed)
    return values


@kernel
def _highest(
    cells: NDArray[np.int32],
    coverage: NDArray[np.float32],
    spans: NDArray[np.int64],
    barred: NDArray[np.int64],
    best: float,
    epsilon: float,
    terms: tuple[Any, ...],
    seed: np.uint64,
) -> int:
    winner, highest = -1, np.float32(-1)
    for span in range(len(spans)):
        for index in range(spans[span, 0], spans[span, 1]):
            cell = np.uint64(cells[np.uint64(index)])
            merit = _weighted_sum(cell, terms)
            # FRC is 1 at most, so nearly every cell is ruled out before its FRC and A are needed.
            if merit + NOISE < highest:
                continue
            value = np.float32(_track_record(coverage[index], best, epsilon) * merit + _noise(cell, seed))
            if value > highest and index not in barred:
                winner, highest = index, value
    return winner
