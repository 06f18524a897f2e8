"""Maps and charts as images that the report carries within itself."""

import base64
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from engine.coverage.evaluation import Evaluation
from engine.io.report.maps import Mark, draw_map
from engine.io.writers.markup import SearchAreas, picture
from engine.results.layers import Legend, coverage_layer

#: Sizes of the maps in inches: the greatest width and height.
WHOLE_PAGE, HALF_PAGE = (7.2, 5.0), (3.6, 4.2)


def drawing(figure: Figure) -> str:
    """A chart, as the address of an image."""
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    return _embedded(picture(figure, "svg", metadata=no_metadata), "svg+xml")


def map_image(figure: Figure, legend: Legend) -> dict[str, Any]:
    """A map, as the template's `map` takes it."""
    content = picture(figure, "jpeg", dpi=220, pil_kwargs={"quality": 85, "subsampling": 0})
    return {"image": _embedded(content, "jpeg"), "legend": legend, "width_in": figure.get_figwidth()}


def layer_map(
    evaluation: Evaluation,
    name: str,
    size_in: tuple[float, float],
    marks: Sequence[Mark] = (),
    areas: SearchAreas = (),
) -> dict[str, Any]:
    """The map of one of `LAYER_TITLES`."""
    layer = coverage_layer(evaluation, name)
    figure = draw_map(evaluation, layer, size_in, marks, areas, detailed=size_in == WHOLE_PAGE)
    return map_image(figure, layer.legend)


def _embedded(content: bytes, media_type: str) -> str:
    return f"data:image/{media_type};base64,{base64.b64encode(content).decode()}"
