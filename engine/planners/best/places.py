"""Where a new station may stand, and which way it may point."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.planners.best.work import growth
from engine.planners.peaks import lattice, local_maxima
from engine.planners.towers import towers_of
from engine.radio.antennas import Pattern
from engine.sites import Site
from engine.study import Study

_PEAKS = 1600
_LATTICE_IN_ROI = 250
_LATTICE_EVERYWHERE = 150
_AZIMUTHS_DEG = tuple(float(azimuth) for azimuth in range(0, 360, 30))
#: A move of one cell goes with a turn of this much, and longer moves with up to three times that.
_TURN_DEG = 5.0


class Option(NamedTuple):
    """One way to build a station. Its `place` is a cell, or the number of a listed tower."""

    place: int
    azimuth_deg: float = 0.0


class SearchSpace(ABC):
    """The options of a study, and the sites that they stand for."""

    #: Whether the starting options are the user's own, so that a bound must count every one.
    listed = False
    #: Whether they come with costs.
    costed = False

    def __init__(self, study: Study) -> None:
        self.study = study

    @abstractmethod
    def starting(self) -> list[Option]:
        """The options to screen, with each place's together and the promising places first."""

    @abstractmethod
    def site(self, option: Option) -> Site: ...

    @abstractmethod
    def cell(self, place: int) -> int: ...

    @abstractmethod
    def group(self, place: int) -> int:
        """The same number for places that cannot both be used."""

    def cost(self, place: int) -> float:
        return 0.0

    def around(self, option: Option, stride: int) -> list[Option]:
        """The options one move or turn away."""
        if not _turns(self.site(option).antenna):
            return []
        turn_deg = _TURN_DEG * min(stride, 3)
        return [Option(option.place, (option.azimuth_deg + turn) % 360) for turn in (-turn_deg, turn_deg)]


class OpenGround(SearchSpace):
    """Any allowed cell that no fixed station stands on."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._free = study.allowed.copy()
        self._free.flat[[study.cell_of(site) for site in study.fixed]] = False

    def starting(self) -> list[Option]:
        study, free = self.study, self._free
        azimuths = _AZIMUTHS_DEG if _turns(study.antenna) else (0.0,)
        scale = growth(len(study.cells)) / (2 if len(azimuths) > 1 else 1)
        peaks = _spread_out(local_maxima(study.terrain.height_m, free), free.shape)[: int(_PEAKS * scale)]
        inside = _lattice_of(free & study.roi_mask, _LATTICE_IN_ROI * scale)
        everywhere = _lattice_of(free, _LATTICE_EVERYWHERE * max(scale, 1))
        # Each list is merged in at its own pace, so that any first part of the result is a fair sample.
        lists = [peaks, *(_spread_out(cells, free.shape) for cells in (inside, everywhere))]
        turns = np.concatenate([np.linspace(0, 1, len(cells)) for cells in lists])
        cells = np.concatenate(lists)[np.argsort(turns, kind="stable")]
        return [Option(cell, azimuth) for cell in dict.fromkeys(cells.tolist()) for azimuth in azimuths]

    def site(self, option: Option) -> Site:
        return self.study.new_site(option.place, azimuth_deg=option.azimuth_deg)

    def cell(self, place: int) -> int:
        return place

    def group(self, place: int) -> int:
        return place

    def around(self, option: Option, stride: int) -> list[Option]:
        rows, cols = self._free.shape
        row, col = divmod(option.place, cols)
        moves = [
            Option(to_row * cols + to_col, option.azimuth_deg)
            for to_row, to_col in product(
                (row - stride, row, row + stride), (col - stride, col, col + stride)
            )
            if 0 <= to_row < rows and 0 <= to_col < cols and self._free[to_row, to_col]
        ]
        return super().around(option, stride) + moves


class Towers(SearchSpace):
    """The listed towers. Entries at the same coordinates are alternatives for one tower."""

    listed = True

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        towers = towers_of(study)
        self._towers = [tower.site for tower in towers]
        self._cells = [tower.cell for tower in towers]
        self._groups = [tower.group for tower in towers]
        self.costed = any(tower.cost is not None for tower in self._towers)

    def starting(self) -> list[Option]:
        return [
            Option(place, azimuth)
            for place, tower in enumerate(self._towers)
            for azimuth in dict.fromkeys((tower.azimuth_deg, *_AZIMUTHS_DEG * _turns(tower.antenna)))
        ]

    def site(self, option: Option) -> Site:
        return replace(self._towers[option.place], azimuth_deg=option.azimuth_deg)

    def cell(self, place: int) -> int:
        return self._cells[place]

    def group(self, place: int) -> int:
        return self._groups[place]

    def cost(self, place: int) -> float:
        return self._towers[place].cost or 0.0


def places_of(study: Study) -> SearchSpace:
    return Towers(study) if study.candidates else OpenGround(study)


def _turns(antenna: Pattern | None) -> bool:
    return antenna is not None and antenna.directional


def _lattice_of(where: NDArray[np.bool_], count: float) -> NDArray[np.int64]:
    """About `count` cells spread over `where`, or all of them if there are no more than that."""
    return lattice(where, round(math.sqrt(where.sum() / count)))


def _spread_out(cells: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[np.int64]:
    """`cells`, reordered: the first in each of a few large squares, then in ever smaller ones."""
    rows, cols = np.divmod(cells, shape[1])
    largest_square = np.zeros(len(cells))
    for side in np.unique(np.geomspace(2, max(*shape, 2), 16).astype(int)):
        largest_square[np.unique(rows // side * shape[1] + cols // side, return_index=True)[1]] = side
    return cells[np.argsort(-largest_square, kind="stable")]
