"""Propagation models, behind one interface."""

from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from engine.propagation.model import Predictor
from engine.scenario import Scenario
from engine.terrain.terrain import Terrain

#: Each model is a subpackage with `field_strength`, `predictor` and `LIMITS`.
MODEL_NAMES = {"p1546": "ITU-R P.1546-6", "p1812": "ITU-R P.1812"}


def predictor(
    terrain: Terrain, scenario: Scenario, cells: NDArray[np.int64], draft: bool = False
) -> Predictor:
    """The scenario's model for receivers at `cells`. A `draft` one trades accuracy for speed."""
    return import_module(f"{__name__}.{scenario.model}").predictor(terrain, scenario, cells, draft)


def model_limits(model: str) -> tuple[str, ...]:
    """What a model does not know, in sentences for a report."""
    return import_module(f"{__name__}.{model}").LIMITS


def __getattr__(name: str) -> ModuleType:
    if name in MODEL_NAMES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
