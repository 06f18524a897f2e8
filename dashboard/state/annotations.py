"""Things to put on the map beside its layer: points, lines, areas and a veil, each with a legend entry.

They are values in degrees of longitude and latitude. The map projects them, and draws one again only
when it is another object or the view has moved.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from engine.results.layers import Legend
from engine.terrain.grid import Grid

INK = "#14202b"
Marker = Literal["circle", "square", "diamond", "triangle", "inverted_triangle", "star", "plus"]


@dataclass(frozen=True, eq=False)
class Points:
    """Markers. An empty `label` leaves them out of the legend.

    They all have `colour`, unless `classes` gives each one's index into the colours of `legend`, which
    then stands in place of `label`. `names` are written beside them, and `notes` show under the pointer.
    """

    label: str
    lon: Sequence[float] | NDArray[np.floating]
    lat: Sequence[float] | NDArray[np.floating]
    colour: str = INK
    marker: Marker = "circle"
    size_px: float = 9
    names: Sequence[str] = ()
    notes: Sequence[str] = ()
    legend: Legend | None = None
    classes: Sequence[int] | NDArray[np.integer] = ()


@dataclass(frozen=True, eq=False)
class Shapes:
    """The lines, areas and points of one geometry, of any size. `fill` is the areas' opacity, 0 to 1."""

    label: str
    geometry: shapely.Geometry
    colour: str = INK
    fill: float = 0.0
    width_px: float = 1.5
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Veil:
    """Pale hatching over the cells of `grid` where `clear` is false."""

    label: str
    grid: Grid
    clear: NDArray[np.bool_]


Annotation = Points | Shapes | Veil
