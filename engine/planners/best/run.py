"""The stages of a search, in order."""

from collections.abc import Sequence

import numpy as np

from engine.errors import InputError
from engine.planners.best import proof
from engine.planners.best.bitsets import Bits, pack
from engine.planners.best.cheapest import cheapest
from engine.planners.best.matrix import Rows, meets
from engine.planners.best.places import Option
from engine.planners.best.pool import Pool, Runner
from engine.planners.best.search import explore, greedy, swap, sweep
from engine.planners.best.survey import Surveyor
from engine.planners.best.work import Work, growth

_FIRST_OPTIONS = 96
_SHORTLIST = 300
_ELITES = 4
_DRAFT_STRIDES = (8, 4, 2, 1)
_EXACT_STRIDES = (2, 1)


class Run:
    """One search. `stages` does the work; the attributes say how far it has come.

    Plans are rows of the exact pool, and are filed by their number of *new* stations.
    """

    def __init__(self, surveyor: Surveyor, runner: Runner) -> None:
        self.surveyor, self._runner, self.study = surveyor, runner, surveyor.study
        scenario, fixed = self.study.scenario, len(self.study.fixed)
        self.target = scenario.target if scenario.stations is None else None
        self._most = max((scenario.stations or scenario.max_stations) - fixed, 0)
        self._rng = np.random.default_rng(scenario.seed)
        self._growth = growth(len(self.study.cells))

        self.stage, self.progress = "Starting", 0.0
        self.fixed_on_sample: list[Bits] = []
        self.plans: dict[int, Rows] = {}
        self.bounds: dict[int, float] = {}
        self.tried: Rows | None = None
        #: The plan chosen for its cost or its freedom from echoes, in place of the one covering most.
        self.chosen: Rows | None = None
        self.cost_bound: float | None = None
        self.jammed = False

    @property
    def answer(self) -> Rows | None:
        if self.chosen is not None or not self.plans:
            return self.chosen
        # Where the target is out of reach, the fewest stations that cover as much as any number does.
        score, ceiling = self.exact.matrix.score, 1.0 if self.target is None else self.target
        return max(
            (self.plans[count] for count in sorted(self.plans)),
            key=lambda rows: ceiling if meets(score(rows), ceiling) else score(rows),
        )

    def meets_target(self, rows: Rows) -> bool:
        return self.target is not None and meets(self.exact.matrix.score(rows), self.target)

    def stages(self) -> Work[None]:
        yield from self._start()
        if self._most and not self.meets_target(()):
            yield from self._screen()
            yield from self._search()
        if self._by_cost and self.meets_target(self.answer or ()):
            yield from self._economise()
        if self.study.scenario.system is not None:
            yield from self._unjam()
        yield from self._bound()

    def _start(self) -> Work[None]:
        fields, places = self.surveyor.fields, self.surveyor.places
        self._starting = places.starting() if self._most else []
        room = len({places.group(option.place) for option in self._starting})
        if room < self._most and self.target is None:
            raise InputError(
                f"There are only {room} different places for {self._most} new stations. "
                "Allow more ground or towers, or ask for fewer stations."
            )
        self._most = min(self._most, room)
        self._by_cost = self.target is not None and any(
            tower.cost is not None for tower in self.study.usable_candidates
        )
        given = np.zeros(len(self.study.cells), bool)
        for site in self.study.fixed:
            covered = fields.reaches(fields.of(site)) & site.on_air
            self.fixed_on_sample.append(pack(covered[self.surveyor.sample]))
            given |= covered
            yield 2 * self.surveyor.work((Option(0),), draft=False)
        self.screened = Pool(self.surveyor, self._runner, given, 0, draft=True)
        self.exact = Pool(self.surveyor, self._runner, given, 2 * self._most, draft=False)
        self._complete = True
        if not self._most or (self.study.fixed and self.target is not None):
            self._offer(())

    def _screen(self) -> Work[None]:
        """Draft fields for every starting option, with a first plan from the first few."""
        self.stage, starting = "Screening sites", self._starting
        for end in sorted({min(_FIRST_OPTIONS * 4**power, len(starting)) for power in range(8)}):
            yield from self._advancing(self.screened.include(starting[:end]), 0.3 * end / len(starting), end)
            if end < len(starting):
                yield from self._sketch()
        if self.surveyor.places.listed or len(starting) <= _SHORTLIST:
            self.stage = "Computing the candidates' coverage"
            if len(starting) <= self.exact.room:
                yield from self._advancing(self.exact.include(starting), 0.5, len(starting))
            else:
                self._complete = not self.surveyor.places.listed

    def _advancing(self, work: Work[Rows], progress: float, pieces: int) -> Work[None]:
        """Do `work`, moving toward `progress` with each of its at most `pieces` parts."""
        stride = (progress - self.progress) / pieces
        for amount in work:
            self.progress += stride
            yield amount
        self.progress = max(progress, self.progress)

    def _sketch(self) -> Work[None]:
        """A quick plan from what is screened so far."""
        matrix = self.screened.matrix
        rows: Rows = ()
        for count in range(1, self._most + 1):
            rows = yield from greedy(matrix, rows, count)
            if self.target is not None and meets(matrix.score(rows), self.target):
                break
        options = self.screened.options_of((yield from swap(matrix, rows)))
        if len(options) <= self.exact.room and (self.target is not None or len(options) == self._most):
            self._offer((yield from self.exact.include(options)))
            yield float("inf")

    def _search(self) -> Work[None]:
        """The best plan for N, or for each N until the target is met."""
        self._screened_rows, start = self.screened.matrix.size, self.progress
        counts = [self._most] if self.target is None else range(1, self._most + 1)
        sketches, draft = dict(self.plans), ()
        for count in counts:
            self._span = [start + (0.9 - start) * (counts.index(count) + end) / len(counts) for end in (0, 1)]
            draft = yield from self._search_count(count, draft, effort=1.0 if self.target is None else 0.4)
            if self.meets_target(self.plans[count]):
                break
        for larger in sketches:
            if larger > count:
                del self.plans[larger]

    def _enter(self, stage: str, count: int, share: float) -> None:
        self.stage = f"{stage}, N = {count + len(self.study.fixed)}"
        self.progress = self._span[0] + share * (self._span[1] - self._span[0])

    def _search_count(self, count: int, start: Rows, effort: float) -> Work[Rows]:
        """File the best plan of `count` new stations. Takes and returns a plan of screened rows."""
        screened, exact, budget = self.screened, self.exact, 600 * effort * self._growth**2
        self._enter("Swapping sites", count, 0)
        elites = yield from explore(screened.matrix, start, count, self._rng, int(200 * effort), budget)
        refined = []
        for rows in elites[: max(int(_ELITES * effort), 1)]:
            refined.append((yield from screened.refine(rows, _DRAFT_STRIDES)))
        elites = yield from explore(
            screened.matrix,
            max(refined, key=screened.matrix.score),
            count,
            self._rng,
            int(100 * effort),
            budget / 2,
        )
        draft = yield from screened.refine(elites[0], _DRAFT_STRIDES)

        self._enter("Computing the candidates' coverage", count, 0.3)
        rows = yield from exact.include(screened.options_of(draft), needed=True)
        self._offer((yield from greedy(exact.matrix, rows, count)))
        rivals = yield from self._rivals(draft, int(_SHORTLIST * effort / count) + 1)
        shortlist = screened.options_of([row for rows in refined + elites[:_ELITES] for row in rows] + rivals)
        yield from exact.include(shortlist[: exact.room // (3 if self.target is None else 8)])

        self._enter("Moving sites cell by cell", count, 0.6)
        if count - 1 in self.plans:
            self._offer((yield from greedy(exact.matrix, self.plans[count - 1], count)))
        found = yield from explore(
            exact.matrix, self.plans[count], count, self._rng, int(60 * effort), budget / 2, self._offer
        )
        self._offer(found[0])
        self._offer((yield from exact.refine(self.plans[count], _EXACT_STRIDES, self._offer)))
        return draft

    def _rivals(self, draft: Rows, each: int) -> Work[list[int]]:
        """For each station of `draft`, the `each` screened rows that could best take its place."""
        rivals = []
        for row in draft:
            gains = yield from sweep(self.screened.matrix, [other for other in draft if other != row])
            rivals.append(np.argsort(-gains[: self._screened_rows], kind="stable")[:each])
        return np.transpose(rivals).ravel().tolist()

    def _economise(self) -> Work[None]:
        assert self.target is not None and self.answer is not None
        self.stage, self.progress, matrix = "Lowering the cost", 0.9, self.exact.matrix
        rows = yield from cheapest(matrix, self.answer, self.target, self._most, self._rng)
        rows = yield from self._choose(rows)
        rows, bound = yield from proof.least_cost(matrix, rows, self.target, self._most)
        yield from self._choose(rows)
        if self._complete:
            self.cost_bound = bound + sum(site.cost or 0 for site in self.study.fixed if site.on_air)

    def _choose(self, rows: Rows) -> Work[Rows]:
        """Make `rows` the answer, and see that every smaller number of stations has a plan."""
        for count in range(max(self.plans) + 1, len(rows) + 1):
            yield from self._grow(count)
        self.chosen = self.tried = rows
        return rows

    def _grow(self, count: int) -> Work[None]:
        matrix = self.exact.matrix
        self._offer((yield from swap(matrix, (yield from greedy(matrix, self.plans[count - 1], count)))))

    def _unjam(self) -> Work[None]:
        yield 0.0

    def _bound(self) -> Work[None]:
        """Last, so that the bounds count every row that any stage added."""
        self.stage, self.progress = "Bounding the best possible", max(self.progress, 0.9)
        start, counts = self.progress, sorted(self.plans)
        for done, count in enumerate(counts, 1):
            if count - 1 in self.plans:
                yield from self._grow(count)
            rows, bound = yield from proof.most_coverage(self.exact.matrix, self.plans[count])
            self._offer(rows)
            if self._complete:
                self.bounds[count] = bound
            self.progress = start + (1 - start) * done / (len(counts) + 1)
            if self.chosen is None and self.meets_target(rows):
                self.plans = {number: plan for number, plan in self.plans.items() if number <= count}
                break
        self.tried = self.answer

    def _offer(self, rows: Sequence[int]) -> None:
        """Show a plan, and keep it if it is the best of its size."""
        self.tried, score = tuple(rows), self.exact.matrix.score
        if len(rows) not in self.plans or score(rows) > score(self.plans[len(rows)]):
            self.plans[len(rows)] = self.tried
