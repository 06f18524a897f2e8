"""The files that an engineer takes away."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

from engine.base.atomic import staged
from engine.coverage.evaluation import Evaluation, evaluate
from engine.errors import InputError
from engine.io.project import Project, save_project
from engine.io.writers import site_lists

EXPORTS = ("field.tif", "coverage.kmz", "sites.csv", "sites.geojson", "report.html", "project.sfn")


def write_exports(
    project: Project,
    folder: str | PathLike[str],
    names: Sequence[str] = EXPORTS,
    *,
    evaluation: Evaluation | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> list[Path]:
    """Write a project's exports into a folder, replacing no file until all are made.

    Parameters
    ----------
    project : Project
    folder : path
        It is made if need be.
    names : sequence of str
        Which of `EXPORTS` to write; all by default.
    evaluation : Evaluation, optional
        That of the project's plan, to spare computing it again.
    progress : callable, optional
        Called with a message and a share from 0 to 1. It may raise to cancel.

    Returns
    -------
    list of pathlib.Path
        The files in the order of `names`, then the antenna files that the site lists refer to.

    Examples
    --------
    >>> write_exports(Project(study, plan), "out", ["sites.csv", "report.html"])  # doctest: +SKIP
    """
    folder, names = Path(folder), list(dict.fromkeys(names))
    for name in names:
        if name not in EXPORTS:
            raise InputError(f"There is no export {name!r}. Choose among {', '.join(EXPORTS)}.")
    if evaluation is None:
        evaluation = evaluate(project.study, project.plan.sites if project.plan else ())
    if not evaluation.sites and names != ["project.sfn"]:
        raise InputError("There is no station on air to export. Run a planner, or add stations, first.")

    with staged(folder) as scratch:
        listed = evaluation.sites if {"sites.csv", "sites.geojson"} & set(names) else ()
        antennas, side_files = site_lists.write_antennas(listed, scratch, folder)
        for done, name in enumerate(names):
            if progress is not None:
                progress(f"Writing {name}", done / len(names))
            _write(scratch / name, project, evaluation, antennas)
    return [folder / name for name in (*names, *side_files)]


def _write(path: Path, project: Project, evaluation: Evaluation, antennas: site_lists.AntennaNames) -> None:
    match path.name:
        case "field.tif":
            from engine.io.writers.geotiff import write_field

            write_field(evaluation, path)
        case "coverage.kmz":
            from engine.io.writers.kmz import write_kmz

            write_kmz(evaluation, path)
        case "sites.csv":
            site_lists.write_csv(evaluation, antennas, path)
        case "sites.geojson":
            site_lists.write_geojson(evaluation, antennas, path)
        case "report.html":
            from engine.io.report import report_html

            path.write_text(report_html(project, evaluation), encoding="utf-8")
        case "project.sfn":
            save_project(project, path, evaluation if evaluation.sites else None)
