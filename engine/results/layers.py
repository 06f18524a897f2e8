"""Map layers and their colours, shared by the dashboard, the KMZ and the report.

A layer is one byte for each cell: 0 is transparent, and 1 upward index its legend's colours.
Categories use Okabe and Ito's palette and ramps use viridis, which colour-blind people can read.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgba_array
from numpy.typing import NDArray

from engine.coverage.evaluation import Evaluation
from engine.errors import InputError
from engine.study import Study

BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE, YELLOW, GREY = "#56b4e9", "#cc79a7", "#f0e442", "#555555"
_STATION_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, "#332288", "#882255", GREY)

LAYER_TITLES = {
    "coverage": "Coverage",
    "field": "Field, dBµV/m",
    "margin": "Margin over E_min, dB",
    "server": "Best server",
    "overlap": "Stations that cover",
    "interference": "Self-interference",
}


@dataclass(frozen=True)
class Legend:
    """A title with its unit, and a label and a colour for each class."""

    title: str
    labels: tuple[str, ...]
    colours: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Layer:
    """Classes of the grid's shape, and their legend."""

    classes: NDArray[np.uint8]
    legend: Legend

    def rgba(self, opacity: float = 1.0) -> NDArray[np.uint8]:
        """The layer as an image of rows × columns × 4."""
        palette = np.vstack([np.zeros(4), to_rgba_array(list(self.legend.colours), opacity)])
        return np.round(palette * 255).astype(np.uint8)[self.classes]


def ramp(count: int, name: str = "viridis") -> tuple[str, ...]:
    """`count` colours along one of matplotlib's colour maps."""
    return tuple(to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, count)))


def coverage_layer(evaluation: Evaluation, name: str = "coverage") -> Layer:
    """One of `LAYER_TITLES`, over the ROI."""
    study, title = evaluation.study, LAYER_TITLES[name]
    e_min = study.scenario.e_min_dbuv_m
    if name == "coverage":
        legend = Legend(title, (f"Covered (≥ {e_min:g} dBµV/m)", "Not covered"), (BLUE, ORANGE))
        return _over_roi(study, 2 - evaluation.covered, legend)
    if name == "overlap":
        legend = Legend(title, ("0", "1", "2", "3", "4 or more"), ramp(5))
        return _over_roi(study, 1 + np.minimum(evaluation.covered_by.sum(axis=0), 4), legend)
    if name == "server":
        return _server_layer(evaluation, title)
    if name == "interference":
        if evaluation.interference is None:
            raise InputError("Choose a system to see self-interference.")
        labels = ("Served", "Enough signal, broken by echoes", "Added by network gain")
        return _change_layer(
            study,
            evaluation.covered,
            evaluation.interference.served,
            Legend(title, labels, (BLUE, VERMILION, YELLOW)),
        )
    strongest = evaluation.fields_dbuv_m.max(axis=0, initial=-np.inf)
    if name == "field":
        return _binned(study, strongest, e_min + np.arange(-20, 41, 10), title, ramp(8))
    colours = ("#8c3b00", VERMILION, ORANGE, "#f7dca0", "#c6e4f7", SKY, BLUE, "#003a66")
    return _binned(
        study, strongest, e_min + np.array([-20, -10, -3, 0, 3, 10, 20]), title, colours, zero=e_min
    )


def difference_layer(
    study: Study,
    first: NDArray[np.bool_],
    second: NDArray[np.bool_],
    title: str,
    labels: tuple[str, str, str],
) -> Layer:
    """Where two coverages of the ROI differ. `labels` name: both, the first only, the second only."""
    return _change_layer(study, first, second, Legend(title, labels, (SKY, VERMILION, "#332288")))


def hillshade(height_m: NDArray[np.float32], cell_m: float) -> NDArray[np.float32]:
    """Light from 0 to 1 on ground lit from the north-west, 45° above the horizon."""
    if min(height_m.shape) < 2:
        return np.full(height_m.shape, np.sqrt(0.5), np.float32)
    southward, eastward = np.gradient(height_m, cell_m)
    light = (np.sqrt(0.5) + 0.5 * eastward + 0.5 * southward) / np.sqrt(1 + eastward**2 + southward**2)
    return np.clip(light, 0, 1).astype(np.float32)


def _over_roi(study: Study, classes: NDArray[np.integer], legend: Legend) -> Layer:
    image = np.zeros(study.grid.size, np.uint8)
    image[study.cells] = classes
    return Layer(image.reshape(study.grid.shape), legend)


def _change_layer(study: Study, first: NDArray[np.bool_], second: NDArray[np.bool_], legend: Legend) -> Layer:
    return _over_roi(study, np.select([first & second, first, second], [1, 2, 3]), legend)


def _server_layer(evaluation: Evaluation, title: str) -> Layer:
    names = tuple(site.name for site in evaluation.sites)
    colours = tuple(_STATION_COLOURS[index % len(_STATION_COLOURS)] for index in range(len(names)))
    server = evaluation.fields_dbuv_m.argmax(axis=0) + 1 if names else 0
    return _over_roi(evaluation.study, np.where(evaluation.covered, server, 0), Legend(title, names, colours))


def _binned(
    study: Study,
    values: NDArray[np.float32],
    edges: NDArray[np.floating],
    title: str,
    colours: Sequence[str],
    zero: float = 0.0,
) -> Layer:
    marks = [f"{edge - zero:.4g}".replace("-", "−") for edge in edges]
    labels = (f"under {marks[0]}", *map("{} to {}".format, marks, marks[1:]), f"{marks[-1]} or more")
    return _over_roi(
        study, 1 + np.digitize(values, edges.astype(np.float32)), Legend(title, labels, tuple(colours))
    )
