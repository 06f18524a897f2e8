"""The surfaces behind one step, drawn on demand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.planners.paper._places import Places
from engine.planners.paper._region import Region
from engine.planners.paper._surfaces import Attraction, track_record
from engine.study import Study


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What moved the stations into one step's arrangement.

    `attractions` and `regions` have one entry for each station that moves; the fixed stations before
    them have no Cand, NC or RB. Only the first `tried` places of the record were known at the time.
    Cand is drawn over all allowed ground, without RB: a station went to its highest point in the region.
    """

    study: Study
    places: Places
    tried: int
    best_coverage: float
    attractions: tuple[Attraction, ...]
    regions: tuple[Region, ...]
    epsilon: float

    @property
    def names(self) -> tuple[str, ...]:
        return "Cand", "AN", "SFR", "NC", "FRC", "RB"

    def values(self, name: str, station: int) -> NDArray[np.float32]:
        grid, mover = self.study.grid, station - len(self.study.fixed)
        if name not in self.names:
            raise KeyError(name)
        if name == "AN":
            return self.attractions[0].height.copy()
        if name == "SFR":
            return self.attractions[0].outside.copy()
        if name == "FRC":
            return self._record().reshape(grid.shape)
        if mover < 0:
            return np.full(grid.shape, np.nan, np.float32)
        if name == "NC":
            return self.attractions[mover].uncovered_pull()
        cells = np.arange(grid.size, dtype=np.int32)
        if name == "RB":
            values = np.zeros(grid.size, np.float32)
            values[self.regions[mover].select(cells, grid)] = 1
        else:
            values = self.attractions[mover].candidate(cells, self._record())
            values[~self.study.allowed.ravel()] = np.nan
        return values.reshape(grid.shape)

    def search_region(self, station: int) -> NDArray[np.float64] | None:
        mover = station - len(self.study.fixed)
        return None if mover < 0 else self.regions[mover].outline(self.study.grid)

    def _record(self) -> NDArray[np.float32]:
        tried = np.array(self.places.tried[: self.tried], np.int64)
        record = np.ones(self.study.grid.size, np.float32)
        record[self.places.cells[tried]] = track_record(
            self.places.coverage[tried], self.best_coverage, self.epsilon
        )
        return record
