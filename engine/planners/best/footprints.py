"""Footprints, the cells that options cover: as a draft on a sample of cells, or exactly on all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine import propagation
from engine.base.kernels import CORES, pool_map
from engine.coverage.fields import Fields
from engine.planners.best.bitsets import Bits, pack
from engine.planners.best.places import Option, places_of
from engine.planners.best.work import growth
from engine.propagation.model import Predictor, power_db
from engine.sites import Site
from engine.study import Study

#: Options of one place, which share a propagation run.
Job = tuple[Option, ...]

_SAMPLE_CELLS = 6144
#: The free-space field of 1 kW ERP at 1 km.
_FREE_SPACE_DBUV_M = 106.9


class Footprints:
    """Turns jobs into bitsets, in a thread here or in a cluster's worker.

    `sample` indexes the ROI's cells, and `sample_weights` is what each counts (all the same with none).
    """

    def __init__(self, fields: Fields) -> None:
        self.fields, self.study = fields, fields.study
        self.places = places_of(self.study)
        self.sample, self.sample_weights = _sample(self.study)
        self.sample_cells = self.study.cells[self.sample]

    def __reduce__(self) -> tuple[Any, ...]:
        return _footprints_of, (replace(self.study),)

    @cached_property
    def _draft_predictor(self) -> Predictor:
        return propagation.predictor(self.study.terrain, self.study.scenario, self.sample_cells, draft=True)

    def prepare(self, draft: bool) -> Predictor:
        """The model to use. Calling this before threads start saves each from building its own."""
        return self._draft_predictor if draft else self.fields.predictor

    def work(self, options: int, draft: bool) -> float:
        """The work of a job of so many `options`."""
        cells = len(self.sample if draft else self.study.cells)
        return 0.3 + self.study.grid.size * (2e-6 if draft else 8e-6) + cells * (3e-5 + 1e-5 * options)

    def draft_field(self, site: Site) -> NDArray[np.float32]:
        """The site's field at the sample, however far: a weak echo still counts."""
        reference = self._draft_predictor(self.study.cell_of(site), self.study.height_m(site))
        return Fields(self.study, self.sample_cells).radiated(site, reference)

    def cover(self, job: Job, draft: bool) -> list[Bits]:
        """The cells that each option covers. Only a draft limits the reach."""
        study, sites = self.study, [self.places.site(option) for option in job]
        power = power_db(study.eirp_w(sites[0]))
        reach_m = 1000 * 10 ** ((_FREE_SPACE_DBUV_M + float(power) - study.scenario.e_min_dbuv_m) / 20)
        reference = self.prepare(draft)(
            self.places.cell(job[0].place), study.height_m(sites[0]), reach_m if draft else math.inf
        )
        covered = self.fields.reaches(self.fields.radiated(replace(sites[0], antenna=None), reference))
        if sites[0].antenna is None:
            return [pack(covered)]
        # A pattern only takes away from its peak, so just these cells need their directions.
        lit = np.flatnonzero(covered)
        near, bits = Fields(study, (self.sample_cells if draft else study.cells)[lit]), []
        for site in sites:
            covered[lit] = near.reaches(near.radiated(site, reference[lit]))
            bits.append(pack(covered))
        return bits

    def run(self, jobs: Sequence[Job], draft: bool) -> Iterator[list[Bits]]:
        """The jobs' results in order. The shared pool gets a few at a time, and only when they are due."""
        at_once = max(32 if draft else 8, CORES)
        self.prepare(draft)
        for start in range(0, len(jobs), at_once):
            yield from pool_map(lambda job: self.cover(job, draft), jobs[start : start + at_once])


def _footprints_of(study: Study) -> Footprints:
    return Footprints(Fields(study))


def _sample(study: Study) -> tuple[NDArray[np.int64], NDArray[np.float64] | None]:
    """One cell from each of many equal slices of the area or the people; a small ROI whole."""
    cells = len(study.cells)
    size = int(_SAMPLE_CELLS * growth(cells))
    if cells <= size:
        return np.arange(cells), study.people
    running = np.arange(1.0, cells + 1) if study.people is None else np.cumsum(study.people)
    draws = (np.arange(size) + np.random.default_rng(0).random(size)) / size
    return np.searchsorted(running, draws * running[-1]), None
