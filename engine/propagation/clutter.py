"""What surrounds each cell, from land cover and the scenario's table of classes."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from engine.scenario import Environment, Scenario
from engine.terrain.terrain import Terrain

#: `Surroundings.environment` holds positions in this tuple.
ENVIRONMENTS: tuple[str, ...] = get_args(Environment)
RURAL, SUBURBAN, URBAN, DENSE_URBAN, SEA = range(5)

#: Representative clutter heights where no land cover is given (ITU-R P.1812, table 2), for both models.
CLUTTER_M = {"rural": 0.0, "suburban": 10.0, "urban": 15.0, "dense_urban": 20.0, "sea": 0.0}


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Environment, clutter height and sea, each of the grid's shape."""

    environment: NDArray[np.uint8]
    clutter_m: NDArray[np.float32]
    sea: NDArray[np.bool_]


def surroundings(terrain: Terrain, scenario: Scenario) -> Surroundings:
    """Each cell's surroundings. A cell of no listed class has the scenario's environment."""
    environments = np.full(256, ENVIRONMENTS.index(scenario.environment), np.uint8)
    heights_m = np.full(256, CLUTTER_M[scenario.environment], np.float32)
    codes = terrain.land_cover
    if codes is None:
        codes = np.zeros(terrain.grid.shape, np.uint8)
    else:
        for entry in scenario.cover_classes:
            environments[entry.code] = ENVIRONMENTS.index(entry.environment)
            heights_m[entry.code] = entry.clutter_m
    sea = np.zeros(codes.shape, bool) if terrain.sea is None else terrain.sea
    environment, clutter_m = environments[codes], heights_m[codes]
    environment[sea], clutter_m[sea] = SEA, 0
    return Surroundings(environment, clutter_m, sea)
