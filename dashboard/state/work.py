"""A user's work as one immutable value, and the rules that keep its figures consistent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dashboard.state.jobs import Progress
from dashboard.state.sources import StudySources
from engine.coverage.evaluation import check_network_size
from engine.errors import InputError
from engine.io.project import Project
from engine.planners.step import Network, Plan, Step, TracePoint
from engine.radio.antennas import BUILT_IN, Pattern
from engine.scenario import Stage, settings_up_to
from engine.sites import Site, equipped
from engine.study import Study
from engine.terrain.terrain import Terrain


@dataclass(frozen=True, eq=False)
class Work:
    """Everything that Undo brings back.

    With no `has_roi`, `study` only carries settings and constraints until a region is drawn.
    The plan's pinned stations are the study's fixed ones. `traces` holds each planner's last curve,
    `steps` the last run, and `sweep` the best network for each N, by EIRP in watts.
    """

    sources: StudySources
    backdrop: Terrain
    study: Study
    has_roi: bool = True
    plan: Plan = field(default_factory=lambda: Plan(()))
    saved: Mapping[str, tuple[Site, ...]] = field(default_factory=dict)
    antennas: tuple[Pattern, ...] = ()
    traces: Mapping[str, tuple[TracePoint, ...]] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    sweep: Mapping[float, tuple[Network, ...]] = field(default_factory=dict)

    @property
    def patterns(self) -> dict[str, Pattern]:
        """Every antenna on offer, by name."""
        return {**BUILT_IN, **self.project.patterns}

    @property
    def project(self) -> Project:
        plan = self.plan if self.plan.sites else None
        return Project(self.study, plan, saved=self.saved, antennas=self.antennas, traces=self.traces)

    def require_roi(self) -> None:
        if not self.has_roi:
            raise InputError("There is no region yet. Draw one on the map, or upload one.")

    def with_project(self, project: Project) -> "Work":
        """The project's contents on these sources. Its fixed stations become pinned ones."""
        study, plan = project.study, project.plan or Plan(project.study.fixed)
        fixed = {(site.lat, site.lon) for site in study.fixed}
        sites = tuple(
            replace(site, pinned=True) if (site.lat, site.lon) in fixed else site for site in plan.sites
        )
        return Work(
            self.sources,
            self.backdrop,
            replace(study, fixed=_fixed(sites)),
            plan=replace(plan, sites=sites),
            saved=project.saved,
            antennas=project.antennas,
            traces=project.traces,
        )


def revised(
    work: Work,
    progress: Progress,
    *,
    sources: StudySources | None = None,
    sites: Sequence[Site] | None = None,
    **parts: Any,
) -> Work:
    """`work` with other sources, stations or `parts` of its study.

    The grid is rebuilt where that is needed, and every figure that the change outdates is dropped,
    so that no curve, bound or "best" ever mixes two problems.
    """
    sources = sources or work.sources
    plan = work.plan if sites is None else Plan(tuple(sites))
    check_network_size(len(plan.sites), 0)
    study = replace(work.study, fixed=_fixed(plan.sites), **parts)
    changed = study.scenario.differences(work.study.scenario) | set(parts) - {"scenario"}
    if changed & {"antenna", "tilt_deg"}:
        plan = Plan(tuple(_refitted(site, work.study, study) for site in plan.sites))
    has_roi = work.has_roi or "roi" in parts
    if (
        sources != work.sources
        or changed & {"roi", "candidates"}
        or study.scenario.invalidates(Stage.GRID, work.study.scenario)
        or _off_grid(study, plan.sites)
    ):
        changed.add("grid")
        if has_roi:
            study = sources.build(study, plan.sites, progress)
    same_view = (sources.bounds, sources.terrain) == (work.sources.bounds, work.sources.terrain)
    backdrop = work.backdrop if same_view else sources.backdrop(progress)
    new = replace(work, sources=sources, backdrop=backdrop, study=study, has_roi=has_roi, plan=plan)

    if study.fixed != work.study.fixed:
        changed.add("fixed")
    if changed - settings_up_to(Stage.SEARCH) - {"eirp_w"}:
        new = replace(new, sweep={})
    if changed - settings_up_to(Stage.SEARCH):
        return replace(new, plan=Plan(plan.sites), traces={}, steps=())
    if changed - settings_up_to(Stage.WEIGHTS):
        goal_changed = changed & {"target", "stations", "max_stations"}
        unproven = replace(plan, target_met=None, minimal=False, cost_bound=None)
        return replace(new, plan=unproven if goal_changed else replace(plan))
    return new


def with_settings(work: Work, progress: Progress, **changes: Any) -> Work:
    scenario = work.study.scenario.replace(**changes)
    return work if scenario == work.study.scenario else revised(work, progress, scenario=scenario)


def _refitted(site: Site, old: Study, new: Study) -> Site:
    """An unpinned station follows the study's antenna and tilt, unless it was given its own."""
    bare = replace(site, antenna=None, tilt_deg=0.0)
    follows = not site.pinned and site == equipped(bare, old.antenna, old.scenario.tilt_deg)
    return equipped(bare, new.antenna, new.scenario.tilt_deg) if follows else site


def _fixed(sites: Sequence[Site]) -> tuple[Site, ...]:
    return tuple(site for site in sites if site.pinned and site.on_air)


def _off_grid(study: Study, sites: Sequence[Site]) -> bool:
    return any(study.grid.cells_at(site.lon, site.lat) < 0 for site in sites)
