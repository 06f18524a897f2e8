"""The report's part on measurements and calibration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from engine.calibration.comparison import Comparison, compare
from engine.coverage.evaluation import Evaluation, evaluate
from engine.errors import InputError
from engine.io.project import Project
from engine.io.report import charts
from engine.io.report.images import WHOLE_PAGE, drawing, map_image
from engine.io.report.maps import draw_map
from engine.propagation import model_label
from engine.results.accuracy import accuracy_rows, calibration_sentences
from engine.results.layers import Layer
from engine.results.survey_points import ERROR_LEGEND, error_colours, shown_points
from engine.terrain.dataset import on_grid


def accuracy_section(project: Project, evaluation: Evaluation) -> dict[str, Any]:
    """What the template shows of the project's calibration and survey, where it has them."""
    scenario = evaluation.study.scenario
    section: dict[str, Any] = {}
    if scenario.calibration is not None:
        section["sentences"] = calibration_sentences(scenario.calibration, scenario)
    if project.survey is None:
        return section
    try:
        comparison = compare(evaluation.study, project.survey)
    except InputError as error:
        return section | {"problem": f"{project.survey.name} cannot be compared. {error}"}
    return section | {
        "comparison": comparison,
        "model": model_label(scenario),
        "rows": accuracy_rows(comparison),
        "map": map_image(_points_map(comparison), ERROR_LEGEND),
        "chart": drawing(charts.measured_against_predicted(comparison)),
    }


def _points_map(comparison: Comparison) -> Figure:
    study, shown = comparison.study, shown_points(comparison)
    x_m, y_m = study.grid.centre_xy(comparison.measured.cells[shown])
    bare = Layer(on_grid(study.grid, np.zeros(study.grid.size, np.uint8)), ERROR_LEGEND)
    stations = evaluate(study, comparison.survey.stations)
    figure = draw_map(stations, bare, WHOLE_PAGE, holding=np.column_stack([x_m, y_m]))
    size = 16 if len(shown) < 1000 else 5
    figure.axes[0].scatter(
        x_m, y_m, size, error_colours(comparison)[shown], ec="black", lw=size / 60, zorder=4
    )
    return figure
