"""The stepping interface that both planners offer, and the plan that a run leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from engine.scenario import Scenario
from engine.sites import Site


@dataclass(frozen=True)
class Network:
    """Stations, the fixed ones first, with their `Study.score` on the full grid.

    No network of as many stations among the candidates scores more than `upper_bound`.
    """

    sites: tuple[Site, ...] = ()
    score: float = 0.0
    upper_bound: float | None = None


class Surfaces(Protocol):
    """What a planner saw at one step. Computed on demand; later steps do not change it."""

    @property
    def names(self) -> tuple[str, ...]:
        """The surfaces on offer, the one that decides first."""
        ...

    def values(self, name: str, station: int) -> NDArray[np.float32]:
        """A surface of the grid's shape for `tried.sites[station]`, NaN where it has no value."""
        ...

    def search_region(self, station: int) -> NDArray[np.float64] | None:
        """The outline of where that station could move, as rows of the grid's x and y in metres."""
        ...


@dataclass(frozen=True)
class Step:
    """One state of a search.

    `best` is the answer so far, and `by_count` the best network for each number of stations tried,
    in ascending order. `progress` runs from 0 to 1. The last step is `done`, and with a target
    says whether it is met, and whether the bound proves that no fewer candidates could (`minimal`).
    No network of candidates that meets the target costs less than `cost_bound`.
    """

    method: str
    iteration: int
    stage: str
    progress: float
    tried: Network
    best: Network
    by_count: tuple[Network, ...] = ()
    rho_lm: float | None = None
    done: bool = False
    target_met: bool | None = None
    minimal: bool = False
    cost_bound: float | None = None
    surfaces: Surfaces | None = None

    def without_surfaces(self) -> "Step":
        """A light copy, to keep."""
        return replace(self, surfaces=None)


class Planner(Protocol):
    """An iterator of steps. It works only inside `next`, for a fraction of a second at a time."""

    def __iter__(self) -> Iterator[Step]: ...

    def __next__(self) -> Step: ...

    def retune(self, scenario: Scenario) -> None:
        """Take the weights of `scenario` from the next step on."""
        ...


class TracePoint(NamedTuple):
    """One point of a run's curve."""

    iteration: int
    stations: int
    rho_lm: float | None
    tried: float
    best: float


@dataclass(frozen=True)
class Plan:
    """Stations, with what the search that found them has shown. `Plan(sites)` is one made by hand."""

    sites: tuple[Site, ...]
    method: str | None = None
    upper_bound: float | None = None
    target_met: bool | None = None
    minimal: bool = False
    cost_bound: float | None = None
    by_count: tuple[Network, ...] = ()
    trace: tuple[TracePoint, ...] = ()

    @classmethod
    def of(cls, steps: Sequence[Step]) -> "Plan":
        """The plan that a run's steps have reached."""
        last = steps[-1]
        trace = tuple(
            TracePoint(step.iteration, len(step.tried.sites), step.rho_lm, step.tried.score, step.best.score)
            for step in steps
            if step.tried.sites
        )
        return cls(
            last.best.sites,
            last.method,
            last.best.upper_bound,
            last.target_met,
            last.minimal,
            last.cost_bound,
            last.by_count,
            trace,
        )

    @property
    def cost(self) -> float | None:
        """The sum of the stations' costs, where any has one."""
        costs = [site.cost for site in self.sites if site.cost is not None and site.on_air]
        return sum(costs) if costs else None
