"""A survey's points in the colours of their errors, shared by the page and the report."""

import numpy as np
from numpy.typing import NDArray

from engine.calibration.comparison import Comparison
from engine.results.layers import BLUE, GREY, ORANGE, SKY, VERMILION, Legend

_EDGES_DB = (-15, -9, -3, 3, 9, 15)
ERROR_LEGEND = Legend(
    "Predicted minus measured, dB",
    (
        "under −15",
        "−15 to −9",
        "−9 to −3",
        "−3 to 3",
        "3 to 9",
        "9 to 15",
        "15 or more",
        "At the noise floor",
    ),
    ("#003a66", BLUE, SKY, "#ffffff", ORANGE, VERMILION, "#8c3b00", GREY),
)
#: More dots than this only hide each other.
_MOST_SHOWN = 5000


def shown_points(comparison: Comparison) -> NDArray[np.int64]:
    """Which points to draw: all, or of a large survey a repeatable sample."""
    count = len(comparison.measured.cells)
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_SHOWN])


def error_classes(comparison: Comparison) -> NDArray[np.int64]:
    """Each point's index into the labels and colours of `ERROR_LEGEND`."""
    by_error = np.digitize(comparison.error_db(), _EDGES_DB)
    return np.where(comparison.measured.at_floor, len(ERROR_LEGEND.labels) - 1, by_error)


def error_colours(comparison: Comparison) -> NDArray[np.str_]:
    """Each point's colour in `ERROR_LEGEND`."""
    return np.array(ERROR_LEGEND.colours)[error_classes(comparison)]
