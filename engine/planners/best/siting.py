"""The search within one limit: widely on drafts, then closely among the candidates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.planners.best.bound import Schedule, tighten
from engine.planners.best.matrix import Limit, Rows
from engine.planners.best.pool import Pool
from engine.planners.best.relaxations import MostCoverage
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
    """Searches the `screened` pool, and then the `candidates`. `effort` scales every count."""

    screened: Pool
    candidates: Pool
    rng: np.random.Generator

    @property
    def _growth(self) -> float:
        return growth(self.candidates.matrix.cells)

    def draft(self, start: Rows, limit: Limit, effort: float) -> Work[list[Rows]]:
        """Good plans of screened rows, the best first.

        Swapping and refining take turns: a site often earns its place only once it has been moved.
        """
        pool, found = self.screened, dict[frozenset[int], Rows]()
        for _ in range(_scaled(_ROUNDS, effort)):
            elites = yield from self._explore(pool, start, limit, _TRIES, min(5 * effort, 1))
            for rows in [elites[0], *_unlike(pool, elites, _scaled(_ELITES, effort), found.values())]:
                rows = yield from pool.refine(rows, _DRAFT_STRIDES, limit.budget)
                found[frozenset(rows)] = rows
            start = max(found.values(), key=pool.matrix.score)
        return sorted(found.values(), key=pool.matrix.score, reverse=True)

    def shortlist(self, drafts: list[Rows], limit: Limit, effort: float) -> Work[Rows]:
        """Make candidates of the drafts' sites and of their strongest rivals. Returns the best draft's rows.

        Rivals are the best replacements for each station, and the rows that a bound prices highest:
        those that would do most in any other network.
        """
        matrix, best, pool = self.screened.matrix, drafts[0], self.candidates
        plan = yield from pool.include(self.screened.options_of(best), needed=True)
        plan = yield from greedy(pool.matrix, plan, limit)
        replacements = []
        for row in best:
            gains = yield from sweep(matrix, [other for other in best if other != row], limit.budget)
            replacements.append(self._by_merit(gains))
        relaxation = MostCoverage(limit)
        bound = yield from tighten(matrix, relaxation, best, Schedule(_scaled(16, min(5 * effort, 1))))
        lists = (
            np.transpose(replacements).ravel()[: 4 * _SHORTLIST],
            self._by_merit(relaxation.with_row(bound.priced)),
        )
        turns = np.concatenate([np.arange(len(rows)) for rows in lists])
        rivals = np.concatenate(lists)[np.argsort(turns, kind="stable")].astype(int).tolist()
        wanted = list(dict.fromkeys([row for rows in drafts for row in rows] + rivals))
        most = min(_scaled(_SHORTLIST, effort / self._growth**0.5), int(pool.room * effort / 2))
        yield from pool.include(self.screened.options_of(wanted[:most]))
        return plan

    def polish(self, start: Rows, limit: Limit, effort: float, offer: Callable[[Rows], None]) -> Work[None]:
        """Swap among the candidates, and move the best plans' stations cell by cell. `offer` gets each."""
        pool = self.candidates
        elites = yield from self._explore(pool, start, limit, _TRIES // 2, effort, offer)
        # The drafts have made the long moves, so a large case can do with one plan and single cells.
        thorough = len(elites[0]) * self._growth <= _THOROUGH_STATIONS
        strides = _EXACT_STRIDES if thorough else (1,)
        for rows in _unlike(pool, elites, _scaled(2, effort) if thorough else 1):
            offer(rows)
            offer((yield from pool.refine(rows, strides, limit.budget, offer)))

    def _explore(
        self,
        pool: Pool,
        start: Rows,
        limit: Limit,
        tries: int,
        effort: float,
        on_try: Callable[[Rows], None] | None = None,
    ) -> Work[list[Rows]]:
        most_work = _EXPLORING_WORK * effort * growth(len(pool.places.study.cells)) ** 2
        return (
            yield from explore(pool.matrix, start, limit, self.rng, _scaled(tries, effort), most_work, on_try)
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
        if len(rows) and all(
            len(there) == 0 or abs(here - there).max(axis=2).min(axis=1).max() > _DRAFT_STRIDES[0]
            for there in earlier
        ):
            earlier.append(here[:, 0])
            kept.append(rows)
            if len(kept) == most:
                break
    return kept
