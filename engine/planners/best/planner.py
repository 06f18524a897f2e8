"""The best planner, behind the stepping interface."""

from collections.abc import Generator
from dataclasses import replace
from itertools import count

from engine.coverage.fields import Fields
from engine.errors import PartError
from engine.planners import named
from engine.planners.best.cluster import Cluster
from engine.planners.best.footprints import Footprints
from engine.planners.best.matrix import Rows, meets
from engine.planners.best.optimiser import Optimiser
from engine.planners.best.surface import GainSurface
from engine.planners.best.work import growth
from engine.planners.step import Network, Step
from engine.scenario import Scenario
from engine.study import Study

_WORK_IN_STEP = 70.0


class BestPlanner:
    """Steps toward the most coverage from N stations, or the fewest or cheapest that meet the target.

    With `scheduler`, the address of a Dask scheduler, its workers compute the candidates' fields.
    """

    def __init__(self, fields: Fields, scheduler: str | None = None) -> None:
        _check_costs(fields.study)
        self._steps = _steps(fields, scheduler)

    def __iter__(self) -> "BestPlanner":
        return self

    def __next__(self) -> Step:
        return next(self._steps)

    def retune(self, scenario: Scenario) -> None:
        """Does nothing: this planner has no weights."""

    def close(self) -> None:
        """End the run early, and release its memory and its cluster connection. Not during `next`."""
        self._steps.close()


def _check_costs(study: Study) -> None:
    without = [tower.name for tower in study.usable_candidates if tower.cost is None]
    if study.scenario.stations is None and 0 < len(without) < len(study.usable_candidates):
        names = ", ".join(repr(name) for name in without[:3]) + (", …" if len(without) > 3 else "")
        raise PartError(
            f"Only some listed towers have a cost: it is missing for {len(without)} of "
            f"{len(study.usable_candidates)} ({names}). Give each a cost (0 for a free one) to find the "
            "cheapest network, or none to find the fewest stations.",
            "candidates",
        )


def _steps(fields: Fields, scheduler: str | None) -> Generator[Step, None, None]:
    footprints = Footprints(fields)
    cluster = None if scheduler is None else Cluster(scheduler, footprints)
    run = Optimiser(footprints, (cluster or footprints).run)
    reporter, quota, work = _Reporter(run), _WORK_IN_STEP * growth(len(fields.cells)) ** 2, 0.0
    try:
        for amount in run.stages():
            work += amount
            if work >= quota:
                work = 0.0
                yield reporter.step()
    finally:
        if cluster is not None:
            cluster.close()
    yield reporter.last_step()


class _Reporter:
    """Puts the state of a run into steps."""

    def __init__(self, run: Optimiser) -> None:
        self._run, self._iterations = run, count(1)
        self._networks: dict[Rows, Network] = {}

    def step(self) -> Step:
        run, answer = self._run, self._run.answer
        plans = run.plans if answer is None else {**run.plans, len(answer): answer}
        surface = None
        if run.tried is not None:
            surface = GainSurface(
                run.screened, run.exact, run.footprints.sample, run.fixed_on_sample, run.tried
            )
        return Step(
            "best",
            next(self._iterations),
            run.stage,
            run.progress,
            self._network(run.tried),
            self._network(answer),
            tuple(self._network(plans[new]) for new in sorted(plans) if new or run.study.fixed),
            cost_bound=run.cost_bound,
            surfaces=surface,
            bound_scope=("towers" if run.study.candidates else "shortlist") if run.bounds else None,
        )

    def last_step(self) -> Step:
        run, step = self._run, replace(self.step(), stage="Done", progress=1.0, done=True)
        if run.target is None:
            return step
        met, new = meets(step.best.score, run.target) and not run.interference_limited, len(run.answer or ())
        one_fewer = run.bounds.get(new - 1, 1.0 if new > 1 or run.study.fixed else 0.0) if new else 0.0
        return replace(step, target_met=met, minimal=met and not meets(one_fewer, run.target))

    def _network(self, rows: Rows | None) -> Network:
        if rows is None:
            return Network()
        run = self._run
        if rows not in self._networks:
            new = [run.exact.places.site(option) for option in run.exact.options_of(rows)]
            score = run.study.score(run.exact.matrix.covered(rows))
            self._networks[rows] = Network(named([*run.study.fixed, *new]), score)
        return replace(self._networks[rows], upper_bound=run.bounds.get(len(rows)))
