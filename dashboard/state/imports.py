"""Edits that take in a user's files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dashboard.state import places
from dashboard.state.jobs import Progress
from dashboard.state.session import FeatureChoiceError, Session
from dashboard.state.sources import PROJECT_SUFFIX, REGION_SUFFIXES, StudySources, project_sources
from dashboard.state.work import Work, revised
from engine.errors import ChoiceNeededError, InputError
from engine.io.antennas import read_pattern
from engine.io.project import load_project
from engine.io.regions import read_region
from engine.io.sites import read_sites
from engine.radio.antennas import Pattern
from engine.sites import Site
from engine.terrain.backdrop import extent

_RASTERS = (".tif", ".tiff", ".asc")
_SITE_LISTS = (".csv", ".txt", ".tsv", ".xlsx", ".kml", ".kmz", ".geojson", ".json")


@dataclass(frozen=True)
class UploadKind:
    """One kind of upload. `remove` undoes it for good, where that makes sense."""

    label: str
    suffixes: tuple[str, ...]
    read: Callable[..., Work]
    several: bool = False
    remove: Callable[[Work, Progress], Work] | None = None


def _region(work: Work, progress: Progress, paths: Sequence[Path], names: Sequence[str] = ()) -> Work:
    try:
        roi = read_region(paths[0], names, beside=False)
    except ChoiceNeededError as error:
        raise FeatureChoiceError(error.choices, paths) from error
    return places.place_region(work, progress, roi, ", ".join(names[:3]) or paths[0].stem)


def _terrain(work: Work, progress: Progress, paths: Sequence[Path]) -> Work:
    rasters = tuple(path for path in paths if path.suffix.lower() != ".prj")
    if not rasters:
        raise InputError("A .prj file holds no heights. Upload it together with its ASCII grid.")
    sources = StudySources(extent(rasters), rasters)
    if work.has_roi and places.overlaps(sources, work.study.roi):
        return revised(work, progress, sources=replace(work.sources, bounds=sources.bounds, terrain=rasters))
    return places.moved(work, progress, sources, rasters[0].name)


def _raster(layer: str) -> Callable[..., Work]:
    def read(work: Work, progress: Progress, paths: Sequence[Path] = ()) -> Work:
        if paths:
            work.require_roi()
        source: dict[str, Any] = {
            layer: next((path for path in paths if path.suffix.lower() != ".prj"), None)
        }
        return revised(work, progress, sources=replace(work.sources, **source))

    return read


def _read_sites(work: Work, path: Path) -> tuple[Site, ...]:
    work.require_roi()
    return read_sites(path, work.patterns, beside=False, near=work.study.roi)


def _sites(work: Work, progress: Progress, paths: Sequence[Path]) -> Work:
    return revised(work, progress, sites=_read_sites(work, paths[0]))


def _fixed(work: Work, progress: Progress, paths: Sequence[Path]) -> Work:
    study = work.study
    return revised(
        work,
        progress,
        sites=[replace(study.spelled_out(site), pinned=True) for site in _read_sites(work, paths[0])],
    )


def _candidates(work: Work, progress: Progress, paths: Sequence[Path] = ()) -> Work:
    return revised(work, progress, candidates=_read_sites(work, paths[0]) if paths else ())


def _zones(work: Work, progress: Progress, paths: Sequence[Path] = ()) -> Work:
    if not paths:
        return revised(work, progress, exclude=None)
    return places.add_zone(work, progress, read_region(paths[0], merge=True, beside=False))


def _antennas(work: Work, progress: Progress, paths: Sequence[Path]) -> Work:
    # An upload has a folder of its own, so an .az file finds only the .el that came with it.
    fresh = {pattern.name: pattern for pattern in map(read_pattern, paths)}
    work = replace(work, antennas=(*(old for old in work.antennas if old.name not in fresh), *fresh.values()))

    def renewed(pattern: Pattern | None) -> Pattern | None:
        return pattern and fresh.get(pattern.name, pattern)

    sites = tuple(replace(site, antenna=renewed(site.antenna)) for site in work.plan.sites)
    antenna = renewed(work.study.antenna)
    unused = (sites, antenna) == (work.plan.sites, work.study.antenna)
    return work if unused else revised(work, progress, sites=sites, antenna=antenna)


def _project(work: Work, progress: Progress, paths: Sequence[Path]) -> Work:
    project = load_project(paths[0])
    sources = project_sources(paths[0], project.study)
    return Work(sources, sources.backdrop(progress), project.study).with_project(project)


KINDS = {
    "region": UploadKind("Region", REGION_SUFFIXES, _region),
    "terrain": UploadKind("Terrain", (*_RASTERS, ".hgt", ".zip", ".gz", ".prj"), _terrain, several=True),
    "population": UploadKind("Population", _RASTERS[:2], _raster("population"), remove=_raster("population")),
    "land_cover": UploadKind("Land cover", _RASTERS[:2], _raster("land_cover"), remove=_raster("land_cover")),
    "sea": UploadKind("Sea mask", (*_RASTERS[:2], *REGION_SUFFIXES), _raster("sea"), remove=_raster("sea")),
    "sites": UploadKind("Sites to evaluate", _SITE_LISTS, _sites),
    "fixed": UploadKind("Stations on air", _SITE_LISTS, _fixed),
    "candidates": UploadKind("Towers", _SITE_LISTS, _candidates, remove=_candidates),
    "exclude": UploadKind("Exclusion zones", REGION_SUFFIXES, _zones, remove=_zones),
    "antennas": UploadKind(
        "Antenna patterns", (".msi", ".pln", ".txt", ".az", ".el"), _antennas, several=True
    ),
    "project": UploadKind("Open project", (PROJECT_SUFFIX,), _project),
}


def upload(session: Session, kind: str, files: Sequence[tuple[str, bytes]]) -> None:
    """Store the names and contents in `files`, and read them as one of `KINDS`."""
    store = session.store

    def read(work: Work, progress: Progress) -> Work:
        return KINDS[kind].read(work, progress, store.keep_upload(files))

    session.choices = ()
    session.edit(f"Reading {files[0][0]}", read)


def choose(session: Session, names: Sequence[str]) -> None:
    """Take these features of the uploaded region; with none, give it up."""
    session.choices = ()
    if names:
        session.edit("Reading the region", _region, session.choice_files, names)


def in_use(work: Work, kind: str) -> str:
    """What of a removable kind the work holds, in a few words; empty for nothing."""
    study = work.study
    if kind == "candidates":
        return f"{len(study.candidates):,} listed" if study.candidates else ""
    if kind == "exclude":
        return "" if study.exclude is None else "in use"
    path = getattr(work.sources, kind)
    return "" if path is None else path.name
