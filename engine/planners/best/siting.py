"""The search for a given number of stations: widely on drafts, then closely on the full grid."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.planners.best.bound import coverage_bound
from engine.planners.best.matrix import Rows
from engine.planners.best.pool import Pool
from engine.planners.best.search import explore, greedy, sweep
from engine.planners.best.work import Work, growth

_SHORTLIST = 400
_ROUNDS = 3
_ELITES = 8
_TRIES = 120
_EXPLORING_WORK = 300
_DRAFT_STRIDES = (8, 4, 2, 1)
_EXACT_STRIDES = (2, 1)
_THOROUGH_STATIONS = 16


@dataclass
class Siting:
    """Searches both pools. `effort` scales every count, and `offer` gets each full-grid plan tried."""

    screened: Pool
    exact: Pool
    rng: np.random.Generator
    offer: Callable[[Rows], None]

    @property
    def _growth(self) -> float:
        return growth(self.exact.matrix.cells)

    def draft(self, start: Rows, count: int, effort: float) -> Work[list[Rows]]:
        """Good plans of screened rows, the best first.

        Swapping and refining take turns: a site often earns its place only once it has been moved.
        """
        pool, found = self.screened, dict[frozenset[int], Rows]()
        for _ in range(_scaled(_ROUNDS, effort)):
            elites = yield from self._explore(pool, start, count, _TRIES, 1.0)
            for rows in [elites[0], *_unlike(pool, elites, _scaled(_ELITES, effort), found.values())]:
                rows = yield from pool.refine(rows, _DRAFT_STRIDES)
                found[frozenset(rows)] = rows
            start = max(found.values(), key=pool.matrix.score)
        return sorted(found.values(), key=pool.matrix.score, reverse=True)

    def shortlist(self, drafts: list[Rows], effort: float) -> Work[None]:
        """Compute the drafts' sites on the full grid, and the screened ones that could best rival them.

        Rivals are the best replacements for each station, and the rows that a bound prices highest:
        those that would do most in any other network.
        """
        matrix, best = self.screened.matrix, drafts[0]
        rows = yield from self.exact.include(self.screened.options_of(best), needed=True)
        self.offer((yield from greedy(self.exact.matrix, rows, len(best))))
        merits = []
        for row in best:
            merits.append((yield from sweep(matrix, [other for other in best if other != row])))
        prices = (yield from coverage_bound(matrix, len(best), best)).prices
        replacements = np.transpose([self._by_merit(merit) for merit in merits]).ravel()[: 4 * _SHORTLIST]
        highest_priced = self._by_merit(prices)
        both = np.concatenate([replacements, highest_priced])
        rivals = both[np.argsort(np.r_[: len(replacements), : len(highest_priced)], kind="stable")].tolist()
        wanted = list(dict.fromkeys([row for rows in drafts for row in rows] + rivals))
        most = min(_scaled(_SHORTLIST, effort / self._growth**0.5), int(self.exact.room * effort / 2))
        yield from self.exact.include(self.screened.options_of(wanted[:most]))

    def polish(self, start: Rows, effort: float) -> Work[None]:
        """Swap among the candidates, and move the best plans' stations cell by cell."""
        elites = yield from self._explore(self.exact, start, len(start), _TRIES // 2, effort)
        # The drafts have made the long moves, so a large case can do with one plan and single cells.
        thorough = len(start) * self._growth <= _THOROUGH_STATIONS
        strides = _EXACT_STRIDES if thorough else (1,)
        for rows in _unlike(self.exact, elites, _scaled(2, effort) if thorough else 1):
            self.offer(rows)
            self.offer((yield from self.exact.refine(rows, strides, self.offer)))

    def _explore(self, pool: Pool, start: Rows, count: int, tries: int, effort: float) -> Work[list[Rows]]:
        budget = _EXPLORING_WORK * effort * self._growth**2
        on_try = self.offer if pool is self.exact else None
        return (
            yield from explore(pool.matrix, start, count, self.rng, _scaled(tries, effort), budget, on_try)
        )

    def _by_merit(self, merit: NDArray[np.float64]) -> NDArray[np.int64]:
        """The starting rows only: the others are near-copies of sites already in the drafts."""
        return np.argsort(-merit[: self.screened.starting_rows], kind="stable")[:_SHORTLIST]


def _scaled(count: int, effort: float) -> int:
    return max(round(count * effort), 1)


def _unlike(pool: Pool, plans: list[Rows], most: int, seen: Iterable[Rows] = ()) -> list[Rows]:
    """The first `most` of `plans` that have a station out of a move's reach of each earlier plan."""
    earlier, kept = [pool.positions(rows) for rows in seen], list[Rows]()
    for rows in plans:
        here = pool.positions(rows)[:, None]
        if all(abs(here - there).max(axis=2).min(axis=1).max() > _DRAFT_STRIDES[0] for there in earlier):
            earlier.append(here[:, 0])
            kept.append(rows)
            if len(kept) == most:
                break
    return kept
