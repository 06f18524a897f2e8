"""The planners, behind one stepping interface."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from engine.coverage.evaluation import check_network_size
from engine.coverage.fields import Fields
from engine.errors import PartError
from engine.planners.step import Plan, Planner, Step
from engine.planners.towers import towers_of
from engine.sites import Site
from engine.study import Study


def make_planner(fields: Fields, scheduler: str | None = None) -> Planner:
    """The planner that the study's scenario asks for. `scheduler` is a Dask cluster's address."""
    scenario = fields.study.scenario
    check_network_size(scenario.stations or scenario.max_stations, len(fields.cells))
    _check_feasible(fields.study)
    if scenario.method == "paper":
        from engine.planners.paper import PaperPlanner

        return PaperPlanner(fields)
    from engine.planners.best import BestPlanner

    return BestPlanner(fields, scheduler)


def steps(study: Study, *, scheduler: str | None = None) -> Planner:
    """The study's search, as an iterator of steps."""
    return make_planner(Fields(study), scheduler)


def plan(
    study: Study, *, scheduler: str | None = None, on_step: Callable[[Step], None] | None = None
) -> Plan:
    """Run the study's planner to its end, calling `on_step` with each step."""
    taken = []
    for step in steps(study, scheduler=scheduler):
        taken.append(step.without_surfaces())
        if on_step is not None:
            on_step(step)
    return Plan.of(taken)


def named(sites: Sequence[Site]) -> tuple[Site, ...]:
    """`sites`, with the first free names of S1, S2, … for those that have none."""
    taken = {site.name for site in sites}
    free = (name for number in count(1) if (name := f"S{number}") not in taken)
    return tuple(site if site.name else replace(site, name=next(free)) for site in sites)


def _check_feasible(study: Study) -> None:
    stations, fixed = study.scenario.stations, len(study.fixed)
    if stations is not None and stations < fixed:
        raise PartError(
            f"{stations} stations are fewer than the {fixed} fixed ones, which count toward N. "
            f"Ask for {fixed} or more.",
            "stations",
            "fixed",
        )
    if stations == fixed:
        return
    if study.candidates:
        usable = len({tower.group for tower in towers_of(study)})
        if usable < (1 if stations is None else stations - fixed):
            raise PartError(
                f"Only {usable} of the {len(study.candidates)} listed towers can be used (the others are "
                "excluded, on water, off the terrain, already fixed or at the same place as another). "
                "List more, or ask for fewer stations.",
                "candidates",
                "exclude",
                "stations",
            )
    elif not study.allowed.any():
        raise PartError(
            "No site is possible: all the ground is water or lies in an exclusion zone. "
            "Exclude less, or widen the margin.",
            "exclude",
            "sea",
            "land_cover",
        )
