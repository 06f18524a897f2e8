"""The project file: a zip of `project.json` and NumPy arrays that holds a whole piece of work."""

import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pydantic import ValidationError

from engine import limits
from engine.base.atomic import staged
from engine.coverage.evaluation import Evaluation, evaluate
from engine.errors import InputError
from engine.io.project_schema import FORMAT, VERSION, Document, Figures, RegionRecord
from engine.planners.step import Network, Plan, TracePoint
from engine.radio.antennas import Pattern
from engine.scenario import Scenario
from engine.sites import Site
from engine.study import Study
from engine.terrain.grid import Grid
from engine.terrain.regions import clean_region
from engine.terrain.terrain import Terrain

_DOCUMENT = "project.json"
_MAX_DOCUMENT_BYTES = 64 * limits.MIB
_TYPES = {
    "height_m": "<f4",
    "known": "|b1",
    "roi_mask": "|b1",
    "land_cover": "|u1",
    "sea": "|b1",
    "population": "<f4",
    "roi": "<f8",
    "exclude": "<f8",
}


@dataclass(frozen=True, eq=False)
class Project:
    """A study with its results: what a project file holds, and what exports are made from.

    Parameters
    ----------
    study : Study
    plan : Plan, optional
    saved : mapping of str to tuple of Site
        Other plans, by name.
    antennas : tuple of Pattern
        The patterns that the user brought.
    traces : mapping of str to tuple of TracePoint
        The last curve of each planner, by method.

    Examples
    --------
    >>> import engine
    >>> study = engine.load_example("jacksboro", resolution_m=240)
    >>> project = Project(study, engine.Plan((Site("A", 36.6, -84.2),)))
    """

    study: Study
    plan: Plan | None = None
    saved: Mapping[str, tuple[Site, ...]] = field(default_factory=dict)
    antennas: tuple[Pattern, ...] = ()
    traces: Mapping[str, tuple[TracePoint, ...]] = field(default_factory=dict)

    @property
    def patterns(self) -> dict[str, Pattern]:
        """Every pattern that the project holds, by name: in `antennas`, on its study or on any site."""
        study = self.study
        lists = (*self.saved.values(), study.candidates, study.fixed, self.plan.sites if self.plan else ())
        held = (*(site.antenna for sites in lists for site in sites), study.antenna, *self.antennas)
        return {pattern.name: pattern for pattern in held if pattern is not None}


def save_project(project: Project, path: str | PathLike[str], evaluation: Evaluation | None = None) -> None:
    """Write a project file. An earlier file is replaced only once the new one is whole.

    Parameters
    ----------
    project : Project
    path : path
        By custom it ends in `.sfn`.
    evaluation : Evaluation, optional
        That of the project's plan, to spare computing it again.

    Examples
    --------
    >>> save_project(Project(study, plan), "review.sfn")  # doctest: +SKIP
    """
    path, study = Path(path), project.study
    if evaluation is None and project.plan is not None and project.plan.sites:
        evaluation = evaluate(study, project.plan.sites)
    arrays = _arrays(study)
    try:
        document = (
            _document(project, tuple(arrays), evaluation).model_dump_json(exclude_defaults=True).encode()
        )
        _check_document_size(len(document))
    except ValueError as error:
        raise InputError(
            f"{path.name} is not saved, as it could not be reopened ({_cause(error)})."
        ) from None
    with (
        staged(path.parent) as scratch,
        zipfile.ZipFile(scratch / path.name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_DOCUMENT, document)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def load_project(path: str | PathLike[str]) -> Project:
    """Read a project file of this or any earlier version.

    Parameters
    ----------
    path : path

    Returns
    -------
    Project

    Raises
    ------
    InputError
        If the file is damaged, too large or of a newer version.

    Examples
    --------
    >>> plan = load_project("review.sfn").plan  # doctest: +SKIP
    """
    with _opened(Path(path)) as (archive, document):
        return _project(archive, document)


def stored_figures(path: str | PathLike[str]) -> Figures | None:
    """The figures that a project's plan had when it was saved."""
    with _opened(Path(path)) as (_, document):
        return document.figures


def _arrays(study: Study) -> dict[str, NDArray[Any]]:
    arrays = {
        **{name: getattr(study.terrain, name) for name in ("height_m", "known", "land_cover", "sea")},
        "roi_mask": study.roi_mask,
        "population": study.population,
        "roi": shapely.get_coordinates(study.roi),
        "exclude": None if study.exclude is None else shapely.get_coordinates(study.exclude),
    }
    return {
        name: np.ascontiguousarray(array, _TYPES[name]) for name, array in arrays.items() if array is not None
    }


def _region_record(region: shapely.Geometry) -> RegionRecord:
    rings = tuple(
        tuple(shapely.get_num_coordinates(shapely.get_rings(part)).tolist())
        for part in shapely.get_parts(region)
        if not part.is_empty
    )
    return RegionRecord(multipart=region.geom_type != "Polygon" or not rings, rings=rings)


def _document(project: Project, arrays: tuple[str, ...], evaluation: Evaluation | None) -> Document:
    study, plan = project.study, project.plan
    patterns: dict[Pattern, int] = {}
    sites: dict[Site, int] = {}

    def pattern_number(pattern: Pattern | None) -> int | None:
        return None if pattern is None else patterns.setdefault(pattern, len(patterns))

    def listing(holder: Plan | Network) -> dict[str, Any]:
        return {**vars(holder), "sites": numbers(holder.sites)}

    def numbers(listed: Iterable[Site]) -> list[int]:
        return [sites.setdefault(site, len(sites)) for site in listed]

    content = {
        "format": FORMAT,
        "version": VERSION,
        "name": study.name,
        "settings": study.scenario.model_dump(mode="json"),
        "terrain": study.terrain,
        "arrays": arrays,
        "roi": _region_record(study.roi),
        "exclude": None if study.exclude is None else _region_record(study.exclude),
        "antenna": pattern_number(study.antenna),
        "antennas": [pattern_number(pattern) for pattern in project.antennas],
        "fixed": numbers(study.fixed),
        "candidates": numbers(study.candidates),
        "plan": plan and {**listing(plan), "by_count": [listing(network) for network in plan.by_count]},
        "saved": {name: numbers(listed) for name, listed in project.saved.items()},
        "traces": dict(project.traces),
        "figures": evaluation,
    }
    content["sites"] = [{**vars(site), "antenna": pattern_number(site.antenna)} for site in sites]
    return Document.model_validate({**content, "patterns": list(patterns)})


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Document]]:
    """The archive and its checked document. Whatever is wrong with the file becomes an `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive, _read_document(archive)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, RuntimeError) as error:
        raise InputError(
            f"{path.name} is damaged, or is not a project file ({_cause(error)}). Export the project again."
        ) from None


def _cause(error: Exception) -> str:
    if isinstance(error, ValidationError):
        problem = error.errors()[0]
        return f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
    return "it refers to something that it does not hold" if isinstance(error, LookupError) else str(error)


def _member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    if name not in archive.namelist():
        raise ValueError(f"it has no {name}")
    info = archive.getinfo(name)
    # Only these two methods unpack no more than is asked for.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed by an unknown method")
    return info


def _check_document_size(size: int) -> None:
    if size > _MAX_DOCUMENT_BYTES:
        raise ValueError(f"{_DOCUMENT} is larger than {_MAX_DOCUMENT_BYTES // limits.MIB} MiB")


def _read_document(archive: zipfile.ZipFile) -> Document:
    info = _member(archive, _DOCUMENT)
    _check_document_size(info.file_size)
    with archive.open(info) as member:
        content = json.loads(member.read(info.file_size))
    if not isinstance(content, dict):
        raise ValueError(f"{_DOCUMENT} is of another kind")
    version = content.get("version")
    if isinstance(version, int | float) and version > VERSION:
        raise InputError(
            f"this project is of version {version}, newer than this SFN Planner reads (version {VERSION}). "
            "Update SFN Planner to open it."
        )
    if (content.get("format"), version) != (FORMAT, VERSION):
        raise ValueError(f"{_DOCUMENT} has no known format and version")
    return Document.model_validate(content)


def _read_array(archive: zipfile.ZipFile, name: str, shape: tuple[int, int]) -> NDArray[Any]:
    """An array of a known type and shape: its header is compared with them, never trusted."""
    dtype = np.dtype(_TYPES[name])
    with archive.open(_member(archive, f"{name}.npy")) as member:
        np.lib.format.read_magic(member)
        try:
            header = np.lib.format.read_array_header_1_0(member)
        except Exception:  # The header is a Python literal, whose parser fails in many ways.
            header = None
        if header != (shape, False, dtype):
            raise ValueError(f"{name}.npy is of the wrong type or size")
        size = shape[0] * shape[1] * dtype.itemsize
        data = member.read(size + 1)
    if len(data) != size:
        raise ValueError(f"{name}.npy is of the wrong length")
    array = np.frombuffer(data, dtype).reshape(shape)
    if dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError(f"{name}.npy holds values that are not numbers")
    return array.view(np.uint8) != 0 if dtype.kind == "b" else array.copy()


def _read_region(archive: zipfile.ZipFile, name: str, record: RegionRecord) -> shapely.Geometry:
    sizes = [size for polygon in record.rings for size in polygon]
    if sum(sizes) > limits.MAX_VERTICES:
        raise InputError(f"a region has more than the limit of {limits.MAX_VERTICES:,} vertices.")
    vertices = _read_array(archive, name, (sum(sizes), 2))
    if (np.abs(vertices) > (540, 90)).any():
        raise ValueError(f"{name}.npy is not in degrees")
    rings = iter(np.split(vertices, np.cumsum(sizes)[:-1]))
    parts = [shapely.Polygon(next(rings), [next(rings) for _ in polygon[1:]]) for polygon in record.rings]
    region = shapely.MultiPolygon(parts) if record.multipart else parts[0]
    return region if region.is_valid and not region.is_empty else clean_region(region, f"{name}.npy")


def _read_grids(
    archive: zipfile.ZipFile, document: Document
) -> tuple[Terrain, NDArray[np.bool_], NDArray[np.float32] | None]:
    """The terrain, the ROI's mask and the population."""
    record = document.terrain
    grid = Grid(**dict(record.grid))
    if grid.size > limits.MAX_GRID_CELLS:
        raise InputError(
            f"its grid has {grid.size:,} cells, more than the limit of {limits.MAX_GRID_CELLS:,}. "
            "Save it with a coarser cell."
        )
    height_m, known, roi_mask = (
        _read_array(archive, name, grid.shape) for name in ("height_m", "known", "roi_mask")
    )
    land_cover, sea, population = (
        _read_array(archive, name, grid.shape) if name in document.arrays else None
        for name in ("land_cover", "sea", "population")
    )
    if not roi_mask.any():
        raise ValueError("its region holds no cell")
    if np.abs(height_m).max() > 100_000:
        raise ValueError("its heights are not of this earth")
    if population is not None and (population.min() < 0 or not population[roi_mask].any()):
        raise ValueError("its population is negative, or none lives in the region")
    terrain = Terrain(
        grid, height_m, known, land_cover, sea, record.voids_filled, record.surface_model, record.credits
    )
    return terrain, roi_mask, population


def _project(archive: zipfile.ZipFile, document: Document) -> Project:
    patterns = [Pattern(**dict(record)) for record in document.patterns]

    def pattern(number: int | None) -> Pattern | None:
        return None if number is None else patterns[number]

    sites = [Site(**{**dict(record), "antenna": pattern(record.antenna)}) for record in document.sites]

    def listed(numbers: Iterable[int]) -> tuple[Site, ...]:
        return tuple(sites[number] for number in numbers)

    def trace(points: Iterable[tuple[Any, ...]]) -> tuple[TracePoint, ...]:
        return tuple(TracePoint(*point) for point in points)

    terrain, roi_mask, population = _read_grids(archive, document)
    study = Study(
        scenario=Scenario(**_checked_names(document.settings)),
        roi=_read_region(archive, "roi", document.roi),
        roi_mask=roi_mask,
        terrain=terrain,
        population=population,
        fixed=listed(document.fixed),
        candidates=listed(document.candidates),
        exclude=document.exclude and _read_region(archive, "exclude", document.exclude),
        antenna=pattern(document.antenna),
        name=document.name,
    )
    plan = None
    if (record := document.plan) is not None:
        by_count = tuple(Network(listed(n.sites), n.score, n.upper_bound) for n in record.by_count)
        parts = {"sites": listed(record.sites), "by_count": by_count, "trace": trace(record.trace)}
        plan = Plan(**{**dict(record), **parts})
    return Project(
        study,
        plan,
        {name: listed(numbers) for name, numbers in document.saved.items()},
        tuple(patterns[number] for number in document.antennas),
        {method: trace(points) for method, points in document.traces.items()},
    )


def _checked_names(settings: dict[str, Any]) -> dict[str, Any]:
    if unknown := settings.keys() - Scenario.model_fields.keys():
        raise InputError(
            f"it has a setting, {min(unknown)!r}, that this SFN Planner lacks. Update SFN Planner to open it."
        )
    return settings
