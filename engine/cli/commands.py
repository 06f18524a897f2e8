"""What each command does, given the options that the user typed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from engine import planners
from engine.base.atomic import check_writable
from engine.cli.display import Bar, progress_bars
from engine.cli.inputs import Inputs, read_inputs
from engine.cli.settings import blamed
from engine.cli.stations import stations_to_evaluate, unused_options
from engine.coverage import evaluation as coverage
from engine.errors import InputError
from engine.io.project import Project, stored_figures
from engine.planners.step import Plan, Step
from engine.results.summary import summarise
from engine.scenario import Stage
from engine.study import Study

#: A share that differs from the saved one by less than this prints the same.
_SAME_SHARE = 5e-4


@dataclass(frozen=True)
class Result:
    project: Project
    evaluation: coverage.Evaluation
    summary: dict[str, Any]


def plan(given: dict[str, Any]) -> Result:
    with progress_bars() as bar:
        with bar("Terrain") as advance:
            inputs = read_inputs(given, advance)
        _check_delays(inputs.study, given)
        with bar("Planning") as advance:
            found = planners.plan(
                inputs.study,
                scheduler=given.get("scheduler"),
                on_step=lambda step: advance(_step_text(step), step.progress),
            )
        return _result(inputs, found, given, bar)


def evaluate(given: dict[str, Any]) -> Result:
    with progress_bars() as bar:
        with bar("Terrain") as advance:
            inputs = read_inputs(given, advance)
        _check_delays(inputs.study, given)
        stored = inputs.project.plan if inputs.project else None
        sites = stations_to_evaluate(inputs, given)
        for notice in unused_options(inputs, given):
            click.echo(notice, err=True)
        # What a search has shown holds only for the problem and the stations that it had.
        if stored is None or sites != stored.sites or not _same_problem(inputs):
            return _result(inputs, Plan(sites), given, bar)
        result = _result(inputs, stored, given, bar)
    saved = stored_figures(given["project"])
    if saved is not None and abs(saved.coverage - result.evaluation.coverage) > _SAME_SHARE:
        notice = f"The project was saved with a coverage of {100 * saved.coverage:.1f} %, which differs."
        result.summary["notices"].append(notice)
    return result


def figures(given: dict[str, Any]) -> list[Path]:
    from engine.results.paper_figures import draw_paper_figures

    check_out(given["out"], ())
    with progress_bars() as bar:
        with bar("Terrain") as advance:
            study = read_inputs(given, advance, example="queimados").study
        with bar("Planning") as advance:
            return draw_paper_figures(
                study, given["out"], lambda step: advance(_step_text(step), step.progress)
            )


def check_out(folder: Path, names: Sequence[str] | None = None) -> None:
    """Refuse a folder that cannot take the files, before the long work."""
    from engine.io.exports import EXPORTS

    with blamed("--out"):
        check_writable(folder, EXPORTS if names is None else names)


def export(result: Result, folder: Path) -> list[Path]:
    from engine.io.exports import write_exports

    with progress_bars() as bar, bar("Exports") as advance, blamed("--out"):
        return write_exports(result.project, folder, evaluation=result.evaluation, progress=advance)


def _check_delays(study: Study, given: dict[str, Any]) -> None:
    if given.get("optimise_delays") and study.scenario.system is None:
        raise InputError("--optimise-delays needs a system. Add one, such as --system isdbt-mode3.")


def _same_problem(inputs: Inputs) -> bool:
    """Whether the study is the project's own, but for how it is searched."""
    if inputs.project is None:
        return False
    study, stored = inputs.study, inputs.project.study
    return (
        study.terrain is stored.terrain
        and study.population is stored.population
        and not study.scenario.invalidates(Stage.ALLOWED, stored.scenario)
        and all(
            getattr(study, name) == getattr(stored, name)
            for name in ("roi", "fixed", "candidates", "exclude", "antenna", "equipment", "near")
        )
    )


def _result(inputs: Inputs, found: Plan, given: dict[str, Any], bar: Bar) -> Result:
    study, earlier = inputs.study, inputs.project or Project(inputs.study)
    with bar("Coverage"):
        evaluation = coverage.evaluate(study, found.sites)
    if given.get("optimise_delays"):
        from engine.planners.delayed import with_optimised_delays

        with bar("Delays") as advance:
            found, evaluation = with_optimised_delays(found, evaluation, advance)
    traces = dict(earlier.traces) if _same_problem(inputs) else {}
    if found.method is not None and found.trace:
        traces[found.method] = found.trace
    project = replace(earlier, study=study, plan=found, traces=traces)
    return Result(project, evaluation, summarise(found, evaluation))


def _step_text(step: Step) -> str:
    if not step.best.sites:
        return step.stage
    return f"best {100 * step.best.score:.1f} % with {len(step.best.sites)} · {step.stage}"
