"""Everything that the page shows of one state of the work, computed off the event loop."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dashboard.state.mercator import Mercator, Raster
from dashboard.state.probe import Probe, probe
from dashboard.state.relief import Relief, relief_of
from dashboard.state.work import Work
from engine.coverage.evaluation import Evaluation, evaluate_with
from engine.coverage.fields import Fields
from engine.coverage.notices import notices
from engine.coverage.patches import Patch, uncovered_patches
from engine.errors import InputError
from engine.planners.step import Step
from engine.propagation import MODEL_NAMES
from engine.results.layers import LAYER_TITLES, Layer, Legend, coverage_layer, difference_layer
from engine.sites import Site
from engine.study import Study
from engine.terrain.grid import Grid

LAYERS = {
    **LAYER_TITLES,
    "models": "Where the models disagree",
    "compare": "Gained and lost",
    "none": "Terrain only",
}
#: Stands for the plan on the map, among the names of kept plans.
CURRENT = ""
#: The longer side of an overlay in pixels, while frames flow and at rest.
_LIVE_SIDE, _STILL_SIDE = 560, 1300
_SURFACE_SIDE = 360


@dataclass(frozen=True)
class View:
    """What the user has asked to see. With `live`, the overlay follows the arrangement being tried."""

    layer: str = "coverage"
    surface: str | None = None
    station: int = 0
    live: bool = False
    replay: int | None = None
    point: tuple[float, float] | None = None
    gaps: bool = False
    compare: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False)
class Surface:
    """One of a planner's surfaces. `raster` holds 0 for no value, then 1 to 255 from `low` to `high`."""

    name: str
    station: int
    values: NDArray[np.float32]
    raster: Raster
    low: float
    high: float
    search_region: NDArray[np.float64] | None


@dataclass(frozen=True, eq=False)
class Picture:
    """`plan` evaluates the work's plan, and `shown` the stations whose coverage is drawn."""

    work: Work
    view: View
    relief: Relief
    plan: Evaluation | None = None
    shown: Evaluation | None = None
    step: Step | None = None
    overlay: Raster | None = None
    legend: Legend | None = None
    surface: Surface | None = None
    pair: tuple[tuple[str, Evaluation], ...] = ()
    probe: Probe | None = None
    patches: tuple[tuple[str, tuple[Patch, ...]], ...] = ()
    notices: tuple[str, ...] = ()
    problem: str = ""

    @property
    def stations(self) -> tuple[Site, ...]:
        """The stations to mark: the plan's, or in a replay the best up to that step."""
        return self.step.best.sites if self.step and self.view.replay is not None else self.work.plan.sites


class Painter:
    """Makes pictures, and keeps the fields that the next one will need. One thread at a time."""

    def __init__(self) -> None:
        self._fields: dict[str, Fields] = {}
        self._plan: Evaluation | None = None

    def fields(self, study: Study) -> Fields:
        """The session's fields for `study`. Each model keeps a cache of its own."""
        model = study.scenario.model
        self._fields = {
            key: kept for key, kept in self._fields.items() if kept.study.terrain is study.terrain
        }
        kept = self._fields.get(model)
        if kept is None or kept.study is not study:
            self._fields[model] = Fields(study) if kept is None else kept.for_study(study)
        return self._fields[model]

    def paint(self, work: Work, view: View) -> Picture:
        picture = Picture(work, view, relief_of(work.backdrop))
        if not work.has_roi:
            return picture
        study, fields = work.study, self.fields(work.study)
        # Building the model checks the settings against its range, with or without stations.
        _ = fields.predictor
        plan = self._evaluate_plan(fields, work.plan.sites)
        step = _step(work, view)
        following = step is not None and (view.live or view.replay is not None)
        shown = evaluate_with(fields, step.tried.sites) if step and following else plan
        picture = replace(picture, plan=plan, shown=shown, step=step, surface=_surface(picture, step))
        if view.point is not None:
            picture = replace(picture, probe=probe(shown, *view.point))
        if plan.sites and not view.live:
            picture = replace(picture, notices=notices(plan), patches=_patches(plan) if view.gaps else ())
        try:
            pair = self._pair(work, view, shown)
            layer = _layer(shown, view, pair)
        except InputError as error:
            return replace(picture, problem=str(error))
        if layer is None:
            return replace(picture, pair=pair)
        overlay = _overlay(picture.relief.mercator, study.grid, layer, following)
        return replace(picture, pair=pair, overlay=overlay, legend=layer.legend)

    def _evaluate_plan(self, fields: Fields, sites: tuple[Site, ...]) -> Evaluation:
        on_air = tuple(site for site in sites if site.on_air)
        if self._plan is None or self._plan.study is not fields.study or self._plan.sites != on_air:
            self._plan = evaluate_with(fields, on_air)
            _ = self._plan.covered, self._plan.interference
        return self._plan

    def _pair(self, work: Work, view: View, shown: Evaluation) -> tuple[tuple[str, Evaluation], ...]:
        """The two evaluations being compared: by model, or by plan."""
        study = work.study
        if view.layer == "models" and shown.sites:
            pair = tuple(
                (label, evaluate_with(self.fields(study.with_settings(model=model)), shown.sites))
                for model, label in MODEL_NAMES.items()
            )
        elif view.layer == "compare":
            if view.compare is None or not set(view.compare) <= {CURRENT, *work.saved}:
                raise InputError("Keep a plan under Compare, and choose the two to compare.")
            fields = self.fields(study)
            pair = tuple(
                (name, evaluate_with(fields, work.saved[name]))
                if name != CURRENT
                else ("Current plan", shown)
                for name in view.compare
            )
        else:
            return ()
        _ = [evaluation.interference for _, evaluation in pair]
        return pair


def _step(work: Work, view: View) -> Step | None:
    if not work.steps:
        return None
    return work.steps[-1 if view.replay is None else min(view.replay, len(work.steps) - 1)]


def _layer(shown: Evaluation, view: View, pair: tuple[tuple[str, Evaluation], ...]) -> Layer | None:
    if pair:
        (first_name, first), (second_name, second) = pair
        if view.layer == "models":
            labels = ("Both models cover", f"Only {first_name}", f"Only {second_name}")
        else:
            labels = ("Covered by both", f"Lost: only {first_name}", f"Gained: only {second_name}")
        return difference_layer(shown.study, first.covered, second.covered, LAYERS[view.layer], labels)
    return coverage_layer(shown, view.layer) if shown.sites and view.layer in LAYER_TITLES else None


def _overlay(mercator: Mercator, grid: Grid, layer: Layer, live: bool) -> Raster | None:
    side = min(_LIVE_SIDE if live else _STILL_SIDE, 2 * max(*grid.shape, 200))
    if live:
        return mercator.warp(grid, layer.classes, side).trimmed()
    # Reprojecting costs as much for an empty pixel as for any other, so the empty margins are left out.
    rows, cols = (np.flatnonzero(layer.classes.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return None
    window = replace(
        grid,
        west_m=grid.west_m + int(cols[0]) * grid.cell_m,
        north_m=grid.north_m - int(rows[0]) * grid.cell_m,
        rows=int(rows[-1] - rows[0]) + 1,
        cols=int(cols[-1] - cols[0]) + 1,
    )
    return mercator.reproject(layer.raster, window, math.ceil(side * max(window.shape) / max(grid.shape)))


def _surface(picture: Picture, step: Step | None) -> Surface | None:
    view = picture.view
    if step is None or step.surfaces is None or view.surface is None:
        return None
    name = view.surface if view.surface in step.surfaces.names else step.surfaces.names[0]
    station = max(min(view.station, len(step.tried.sites) - 1), 0)
    values = step.surfaces.values(name, station)
    valid = np.isfinite(values)
    filled = np.where(valid, values, np.float32(0))
    low, high = float(filled.min(initial=0)), float(filled.max(initial=0))
    classes = ((filled - low) * (254 / (high - low or 1)) + 1).astype(np.uint8) * valid
    raster = picture.relief.mercator.warp(picture.work.study.grid, classes, _SURFACE_SIDE)
    return Surface(name, station, values, raster, low, high, step.surfaces.search_region(station))


def _patches(plan: Evaluation) -> tuple[tuple[str, tuple[Patch, ...]], ...]:
    by_area = (("area", uncovered_patches(plan, "area")),)
    return by_area if plan.study.people is None else (*by_area, ("people", uncovered_patches(plan, "people")))
