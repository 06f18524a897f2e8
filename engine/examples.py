"""The studies that ship with the product."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from engine.base.folders import ASSETS
from engine.build import build_study
from engine.errors import InputError
from engine.scenario import Scenario
from engine.study import Study

_FOLDER = ASSETS / "examples"


@dataclass(frozen=True)
class Example:
    """With no `terrain`, it comes from the server's terrain folder or from Copernicus."""

    label: str
    roi: shapely.Geometry
    scenario: Scenario
    terrain: tuple[Path, ...] | None


def _region(name: str) -> shapely.Geometry:
    return shapely.from_geojson((_FOLDER / f"{name}.geojson").read_bytes())


EXAMPLES = {
    "jacksboro": Example(
        "Jacksboro, Tennessee",
        _region("jacksboro"),
        Scenario(resolution_m=60, eirp_w=150, target=0.85, iterations=60),
        (_FOLDER / "jacksboro.tif",),
    ),
    "queimados": Example("Queimados, Rio de Janeiro", _region("queimados"), Scenario(), None),
}


def load_example(name: str = "jacksboro", **settings: Any) -> Study:
    """An example's study. Keywords change its settings."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}: choose {' or '.join(EXAMPLES)}.")
    example = EXAMPLES[name]
    return build_study(example.roi, example.terrain, example.scenario.replace(**settings), name=example.label)
