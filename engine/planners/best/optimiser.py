"""The stages of a search, in order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.errors import PartError
from engine.planners.best import proof
from engine.planners.best.bitsets import Bits, pack
from engine.planners.best.cheapest import cheapest
from engine.planners.best.footprints import Footprints
from engine.planners.best.interference_search import InterferenceSearch
from engine.planners.best.matrix import Rows, meets
from engine.planners.best.places import Option
from engine.planners.best.pool import Pool, Runner
from engine.planners.best.search import greedy, swap
from engine.planners.best.siting import Siting
from engine.planners.best.work import Work

_FIRST_OPTIONS = 96
#: Up to this many starting options all become candidates.
_FEW_OPTIONS = 400
#: The effort for each N on the way to a target. The two that decide the answer get it all.
_PASSING_EFFORT = 0.2


class Optimiser:
    """One search. `stages` does the work, and the attributes say how far it has come.

    It solves the maximal covering location problem (Church and ReVelle, 1974). Cell i of the region
    is worth w_i, and a_ij is 1 where option j covers it. With x_j = 1 for a chosen option:

        maximise    Σ_i w_i·y_i
        subject to  y_i ≤ Σ_j a_ij·x_j  and  0 ≤ y_i ≤ 1   for each cell,
                    Σ_j x_j ≤ N,
                    Σ_j x_j ≤ 1   over the options of one place.

    With a target T it finds the least N, or the least Σ_j cost_j·x_j, for which Σ_i w_i·y_i ≥ T.
    Iterated local search finds the plans, and a Lagrangian relaxation of the first constraint bounds them.

    Plans are rows of the exact pool, and are filed by their number of *new* stations.
    """

    def __init__(self, footprints: Footprints, runner: Runner) -> None:
        self.footprints, self._runner, self.study = footprints, runner, footprints.study
        scenario = self.study.scenario
        self.target = scenario.target if scenario.stations is None else None
        self._most = max((scenario.stations or scenario.max_stations) - len(self.study.fixed), 0)
        self._rng = np.random.default_rng(scenario.seed)
        self._drafts: dict[int, Rows] = {}
        #: False once listed towers are left out for lack of memory, so that no bound can be given.
        self._complete = True

        self.stage, self.progress = "Starting", 0.0
        self.fixed_on_sample: list[Bits] = []
        self.plans: dict[int, Rows] = {}
        self.bounds: dict[int, float] = {}
        self.tried: Rows | None = None
        #: The plan chosen for its cost or its low self-interference, in place of the one covering most.
        self.chosen: Rows | None = None
        self.cost_bound: float | None = None
        self.interference_limited = False

    @property
    def answer(self) -> Rows | None:
        """The smallest plan that meets the target or, failing that, covers as much as any."""
        if self.chosen is not None or not self.plans:
            return self.chosen
        return max(
            (self.plans[count] for count in sorted(self.plans)),
            key=lambda rows: 1.0 if self._meets_target(rows) else self.exact.matrix.score(rows),
        )

    def stages(self) -> Work[None]:
        starting = yield from self._start()
        with_system = self.study.scenario.system is not None
        if self._most and (with_system or not self._meets_target(())):
            yield from self._screen(starting)
            if self.target is None:
                yield from self._search(self._most, 1.0, until=0.9)
            elif not self._meets_target(()):
                yield from self._search_for_target()
        if self._meets_target(self.answer or ()) and self.footprints.places.costed:
            yield from self._lower_cost()
        if with_system:
            yield from self._reduce_interference()
        yield from self._bound()

    def _start(self) -> Work[list[Option]]:
        fields, places = self.footprints.fields, self.footprints.places
        starting = places.starting() if self._most else []
        room = len({places.group(option.place) for option in starting})
        if room < self._most and (self.target is None or not (room or self.study.fixed)):
            raise PartError(
                f"There is room for only {room} of the {self._most} new stations, one in each place. "
                "Allow more ground or towers, or ask for fewer stations.",
                "stations",
                "exclude",
            )
        self._most = min(self._most, room)
        given = np.zeros(len(self.study.cells), bool)
        for site in self.study.fixed:
            covered = fields.reaches(fields.of(site)) & site.on_air
            self.fixed_on_sample.append(pack(covered[self.footprints.sample]))
            given |= covered
            yield 2 * self.footprints.work(1, draft=False)
        self.screened = Pool(self.footprints, self._runner, given, 0, draft=True)
        self.exact = Pool(self.footprints, self._runner, given, self._most, draft=False)
        self._siting = Siting(self.screened, self.exact, self._rng, self._offer)
        if not self._most or (self.study.fixed and self.target is not None):
            self._offer(())
        return starting

    def _screen(self, starting: list[Option]) -> Work[None]:
        """Draft fields for every starting option, with a first plan from the first few."""
        for end in sorted({min(_FIRST_OPTIONS * 12**power, len(starting)) for power in range(5)}):
            screening, until = self.screened.include(starting[:end]), 0.2 * end / len(starting)
            yield from self._in_stage("Screening sites", until, screening, end)
            if end < len(starting) and not self._meets_target(()):
                yield from self._first_plan()
        self.screened.starting_rows = self.screened.matrix.size
        listed = self.footprints.places.listed
        if len(starting) > self.exact.room:
            self._complete = not listed
        elif listed or len(starting) <= _FEW_OPTIONS:
            computing = self.exact.include(starting)
            yield from self._in_stage("Computing the candidates' coverage", 0.4, computing, len(starting))

    def _first_plan(self) -> Work[None]:
        """A quick plan from what is screened so far, shown at once."""
        matrix = self.screened.matrix
        rows: Rows = ()
        for count in range(1, self._most + 1):
            rows = yield from greedy(matrix, rows, count)
            if self.target is not None and meets(matrix.score(rows), self.target):
                break
        if len(rows) <= self.exact.room // 4 and (self.target is not None or len(rows) == self._most):
            rows = yield from swap(matrix, rows)
            self._offer((yield from self.exact.include(self.screened.options_of(rows))))
            yield float("inf")

    def _search_for_target(self) -> Work[None]:
        """Each N until the target is met; then that N and the one below it, thoroughly."""
        for count in range(1, self._most + 1):
            until = self.progress + (0.65 - self.progress) / min(self._most - count + 1, 6)
            yield from self._search(count, _PASSING_EFFORT / max(count / 9, 1), until)
            if self._meets_target(self.plans[count]):
                break
        while count > 1 and self._meets_target(self.plans[count]):
            yield from self._search(count - 1, 0.7, (self.progress + 0.9) / 2)
            if not self._meets_target(self.plans[count - 1]):
                break
            count -= 1
        self._forget_above(count)
        yield from self._search(count, 1.0, 0.9)

    def _search(self, count: int, effort: float, until: float) -> Work[None]:
        """File the best plan of `count` new stations."""
        siting, label = self._siting, f"N = {count + len(self.study.fixed)}"
        first, second = np.linspace(self.progress, until, 4)[1:3].tolist()
        drafting = siting.draft(self._drafts.get(count) or self._drafts.get(count - 1, ()), count, effort)
        drafts = yield from self._in_stage(f"Swapping sites, {label}", first, drafting, 8000 * effort)
        self._drafts[count] = drafts[0]
        listing = siting.shortlist(drafts, effort)
        yield from self._in_stage(f"Computing the candidates' coverage, {label}", second, listing, 600)
        yield from self._grow(count)
        polishing = siting.polish(self.plans[count], effort)
        yield from self._in_stage(f"Moving sites cell by cell, {label}", until, polishing, 1000 * effort)

    def _lower_cost(self) -> Work[None]:
        assert self.target is not None and self.answer is not None
        matrix, stage = self.exact.matrix, "Lowering the cost"
        saving = cheapest(matrix, self.answer, self.target, self._most, self._rng)
        self.chosen = self.tried = rows = yield from self._in_stage(stage, 0.92, saving, 4000)
        rows, bound = yield from proof.least_cost(matrix, rows, self.target, self._most)
        self.chosen = self.tried = rows
        if self._complete:
            self.cost_bound = bound + sum(site.cost or 0 for site in self.study.fixed if site.on_air)

    def _reduce_interference(self) -> Work[None]:
        """Rework the answer for the share served, with more stations while that is short of a target."""
        search = InterferenceSearch(self.footprints, self.screened, self.exact, self.target, self._rng)
        rows, best = self.answer or (), None
        while True:
            stage = f"Reducing self-interference, N = {len(rows) + len(self.study.fixed)}"
            until = (max(self.progress, 0.9) + 0.96) / 2
            rows, merit = yield from self._in_stage(stage, until, search.improve(rows), 3000)
            if best is not None and merit <= best:
                return
            best, self.chosen, self.tried, self.interference_limited = (
                merit,
                rows,
                rows,
                merit.toward_target < 0,
            )
            if not self.interference_limited or len(rows) == self._most:
                return
            yield from self._search(len(rows) + 1, _PASSING_EFFORT, self.progress)
            rows = yield from greedy(self.exact.matrix, rows, len(rows) + 1)

    def _bound(self) -> Work[None]:
        """Last, so that the bounds count every row that any stage added."""
        counts = range(min(self.plans), max(*self.plans, len(self.answer or ())) + 1)
        for count in counts:
            yield from self._grow(count)
            until = self.progress + (1 - self.progress) / (counts.stop - count + 1)
            proving = proof.most_coverage(self.exact.matrix, self.plans[count])
            rows, bound = yield from self._in_stage("Bounding the best possible", until, proving, 200)
            self._offer(rows)
            if self._complete:
                self.bounds[count] = bound
            if self.chosen is None and self._meets_target(rows):
                self._forget_above(count)
                break
        self.tried = self.answer

    def _grow(self, count: int) -> Work[None]:
        """Try the plan of one station fewer with one added, so that more never cover less."""
        if count - 1 in self.plans:
            matrix = self.exact.matrix
            self._offer((yield from swap(matrix, (yield from greedy(matrix, self.plans[count - 1], count)))))

    def _in_stage(self, stage: str, until: float, work: Work[Any], pieces: float) -> Work[Any]:
        """Do `work`, which comes in about so many `pieces`, while progress nears `until`."""
        self.stage = stage
        while True:
            try:
                yield next(work)
            except StopIteration as end:
                self.progress = max(self.progress, until)
                return end.value
            self.progress += max(until - self.progress, 0) * min(1.5 / pieces, 1)

    def _offer(self, rows: Sequence[int]) -> None:
        """Show a plan, and keep it if it is the best of its size."""
        self.tried, score = tuple(rows), self.exact.matrix.score
        if len(rows) not in self.plans or score(rows) > score(self.plans[len(rows)]):
            self.plans[len(rows)] = self.tried

    def _forget_above(self, count: int) -> None:
        self.plans = {size: rows for size, rows in self.plans.items() if size <= count}

    def _meets_target(self, rows: Rows) -> bool:
        return self.target is not None and meets(self.exact.matrix.score(rows), self.target)
