"""Figures 3 and 4 of Rodrigues and Lovisolo's paper, redrawn from runs of its algorithm."""

import csv
from collections.abc import Callable, Sequence
from itertools import groupby
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from engine.errors import InputError
from engine.planners import plan
from engine.planners.step import Step, TracePoint
from engine.study import Study


def draw_paper_figures(
    study: Study, folder: str | PathLike[str], on_step: Callable[[Step], None] | None = None
) -> list[Path]:
    """Run the paper's two cases on `study`, and write each as a PNG and a CSV of its curves.

    Figure 3 sweeps ρ_LM with four 10 W stations, and Figure 4 grows N from 1 to 9 at 1 W. All other
    settings are the study's.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None
    study = study.with_settings(method="paper", rho_lm=None)
    sweep = plan(study.with_settings(stations=4, eirp_w=10), on_step=on_step).trace
    growth = plan(
        study.with_settings(stations=None, max_stations=9, target=1, eirp_w=1), on_step=on_step
    ).trace
    cases = (
        (
            "figure-3",
            "Four 10 W stations as ρ_LM grows",
            sweep,
            [f"ρ_LM = {each.rho_lm:g}" for each in sweep],
        ),
        ("figure-4", "One to nine 1 W stations", growth, [f"N = {each.stations}" for each in growth]),
    )
    written = []
    for name, title, trace, stages in cases:
        picture, table = folder / f"{name}.png", folder / f"{name}.csv"
        _chart(study, title, trace, stages).savefig(picture, dpi=150)
        with table.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([TracePoint._fields, *trace])
        written += [picture, table]
    return written


def _chart(study: Study, title: str, trace: Sequence[TracePoint], stages: Sequence[str]) -> Figure:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    iterations = [point.iteration for point in trace]
    axes.plot(iterations, [100 * point.tried for point in trace], "--", c="#56b4e9", lw=0.7, label="Tried")
    best = [100 * point.best for point in trace]
    axes.step(iterations, best, where="post", c="#003f6b", lw=1.8, label=f"Best so far: {best[-1]:.1f} %")
    for stage, members in groupby(zip(stages, iterations, strict=True), key=lambda pair: pair[0]):
        span = [iteration for _, iteration in members]
        axes.axvline(span[0] - 0.5, c="0.8", lw=0.7, zorder=0)
        axes.text((span[0] + span[-1]) / 2, 101, stage, ha="center", va="bottom", size=9)
    covered = "ROI" if study.people is None else "People"
    axes.set(
        xlabel="Iteration", ylabel=f"{covered} covered, FC_N (%)", ylim=(0, 100), xlim=(0.5, len(trace) + 0.5)
    )
    axes.set_title(
        f"{study.name}: {title.lower()[0]}{title[1:]}" if study.name else title, pad=22, parse_math=False
    )
    axes.grid(axis="y", c="0.92")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
