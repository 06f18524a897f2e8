"""A survey's readings as one field strength for each cell that was visited."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.calibration.levels import field_dbuv_m
from engine.calibration.survey import Survey
from engine.coverage.fields import Fields
from engine.errors import InputError
from engine.study import Study

#: A level that was converted and back may differ from the floor by rounding.
_ROUNDING_DB = 1e-6
#: No receiver in a drive test has measured a field outside these, in dBµV/m.
_PLAUSIBLE_DBUV_M = -60, 180


@dataclass(frozen=True, eq=False)
class MeasuredCells:
    """The cells that were visited. Where `at_floor`, the field was no more than `field_dbuv_m`."""

    cells: NDArray[np.int64]
    field_dbuv_m: NDArray[np.float64]
    at_floor: NDArray[np.bool_]
    #: How many readings went into the cells, and how many lay off the terrain.
    readings: int
    off_terrain: int


def measured_cells(study: Study, survey: Survey) -> MeasuredCells:
    """Average the readings in each cell, so that a stop at traffic lights counts once.

    A cell with some readings at the floor takes the median, which those do not disturb until they are
    half of all. From there on, the cell is at the floor.
    """
    cells = study.grid.cells_at(survey.lon, survey.lat)
    known = (cells >= 0) & study.terrain.known.ravel()[cells]
    if not known.any():
        raise InputError(
            f"None of the {len(cells):,} readings of {survey.name} lies on the terrain around the region "
            f"(the first is at latitude {survey.lat[0]:.5f}, longitude {survey.lon[0]:.5f}). "
            "Check the region, the terrain and the columns of the position."
        )
    frequency_mhz = study.scenario.frequency_mhz
    field, at_floor = field_dbuv_m(survey, frequency_mhz, survey.level), survey.marked_at_floor
    if survey.noise_floor is not None:
        floor = field_dbuv_m(survey, frequency_mhz, survey.noise_floor)
        field, at_floor = np.maximum(field, floor), at_floor | (field <= floor + _ROUNDING_DB)
    readings = pd.DataFrame({"field": field[known], "at_floor": at_floor[known]}).groupby(cells[known])
    means, medians = readings.mean(), readings["field"].median()
    visited, floor_share = means.index.to_numpy(), means["at_floor"].to_numpy()
    field, at_floor = np.where(floor_share > 0, medians, means["field"]), floor_share >= 0.5
    if at_floor.all():
        raise InputError(f"Every place in {survey.name} is at or under the noise floor. Check that floor.")
    if survey.unit == "path_loss_db":
        if len(survey.stations) != 1:
            raise InputError(f"{survey.name} gives path losses, which are of one station. Say which one.")
        field = Fields(study, visited).radiated(survey.stations[0], field.astype(np.float32)).astype(float)
    if not _PLAUSIBLE_DBUV_M[0] < (typical := np.median(field)) < _PLAUSIBLE_DBUV_M[1]:
        raise InputError(f"The levels of {survey.name} come to about {typical:.0f} dBµV/m. Check their unit.")
    return MeasuredCells(visited, field, at_floor, int(known.sum()), int((~known).sum()))
