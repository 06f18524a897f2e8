"""Finds the rasters in files, archives and folders. A file's content decides its format."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path, PurePosixPath

from engine.base import archives
from engine.errors import InputError
from engine.terrain.sources import ascii_grid, geotiff, hgt
from engine.terrain.sources.tile import Bounds, Source, Tile, overlap, reading
from engine.text.encodings import decode

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike]

SUFFIXES = (".tif", ".tiff", ".hgt", ".asc", ".zip", ".gz")
_NOWHERE = (0.0, 100.0, 0.0, 100.0)
# Products that are often kept beside terrain, and would pass for heights.
_NOT_HEIGHTS = re.compile(
    r"worldcover|land_?cover|ghs_pop|worldpop|population|people|hillshade|"
    r"(^|[\W_])(pop|ppp|slope|aspect|mask|sea|field|num|msk|stk|wbm|edm|flm|hem)\.|_(pop|ppp)_",
    re.I,
)


@dataclass
class Catalog:
    """Tiles, and what was wrong with the files that were passed over.

    A fault in an `optional` tile, one that was only found in a folder, is noted and not raised.
    `fallback` tiles count only where no other has data.
    """

    tiles: list[Tile] = field(default_factory=list)
    optional: set[Tile] = field(default_factory=set)
    fallback: set[Tile] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)

    def passed_over(self) -> str:
        """Sentences to add to a message about missing data."""
        problems = list(dict.fromkeys(self.problems))
        return "".join(f" Passed over: {problem}" for problem in problems[:3])


def find(paths: Paths, within: Bounds | None = None, *, heights: bool = True) -> Catalog:
    """The rasters in `paths`. With `within`, far `.hgt` tiles in folders are not even opened."""
    catalog = Catalog()
    listed = _listed(paths)
    for path in listed:
        if path.is_dir():
            _add_folder(catalog, path, within, heights)
        elif path.suffix.lower() != ".prj" or len(listed) == 1:
            catalog.tiles += tiles_in(path)
    return catalog


def footprints(paths: Paths) -> list[Bounds]:
    """Where the terrain in `paths` lies. A folder's `.hgt` tiles are taken at their name."""
    boxes: list[Bounds] = []
    for path in _listed(paths):
        if path.is_dir():
            boxes += filter(None, (hgt.named_bounds(file.name) for file in _files(path)))
    found = find(paths, within=_NOWHERE)
    boxes += [tile.bounds for tile in found.tiles]
    if not boxes:
        raise InputError(f"{names(paths)} holds no GeoTIFF, .hgt tile or ASCII grid.{found.passed_over()}")
    return boxes


def tiles_in(path: Path) -> tuple[Tile, ...]:
    """The rasters in one file."""
    with reading(path.name):
        beside = (path.with_name(_stem(path.name) + suffix) for suffix in (".prj", ".PRJ"))
        return _describe(_source(path), next((_source(file) for file in beside if file.is_file()), None))


def names(paths: Paths) -> str:
    """`paths` as a message names them."""
    return ", ".join(path.name for path in _listed(paths))


def holds_rasters(path: Path) -> bool:
    """Whether a file is meant as a raster, and not as polygons."""
    if path.suffix.lower() != ".zip":
        return path.is_dir() or _is_raster(path.name)
    with reading(path.name), archives.open_zip(path) as archive:
        return any(_is_raster(PurePosixPath(name).name) for name in archive.namelist())


def _listed(paths: Paths) -> list[Path]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [Path(os.path.abspath(os.path.expanduser(path))) for path in listed]


def _add_folder(catalog: Catalog, folder: Path, within: Bounds | None, heights: bool) -> None:
    for path in _files(folder):
        square = hgt.named_bounds(path.name)
        if square and within and not overlap(square, within):
            continue
        try:
            tiles = () if heights and _NOT_HEIGHTS.search(path.name) else tiles_in(path)
        except InputError as error:
            catalog.problems.append(str(error))
            continue
        tiles = tuple(tile for tile in tiles if not (tile.picture or (heights and tile.plain_bytes)))
        if not tiles:
            catalog.problems.append(
                f"{path.name} looks like another kind of map; to use it, give it by name."
            )
        catalog.tiles += tiles
        catalog.optional.update(tiles)


def _files(folder: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(files) if _is_raster(name))


def _is_raster(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not name.startswith(".")


def _stem(name: str) -> str:
    return os.path.splitext(re.sub(r"\.gz$", "", name, flags=re.I))[0]


def _source(path: Path) -> Source:
    status = path.stat()
    return Source(path, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=50_000)
def _describe(source: Source, prj: Source | None) -> tuple[Tile, ...]:
    magic = source.read(4)
    if magic == b"PK\3\4":
        return _describe_zip(source)
    return (_describe_raster(replace(source, gzipped=magic[:3] == b"\x1f\x8b\x08"), prj),)


def _describe_zip(source: Source) -> tuple[Tile, ...]:
    with archives.open_zip(source.path) as archive:
        members = {name.lower(): replace(source, member=name) for name in sorted(archive.namelist())}
    rasters = [name for name in members if _is_raster(PurePosixPath(name).name)]
    rasters = [name for name in rasters if not name.endswith((".zip", ".gz"))]
    rasters = [name for name in rasters if not _NOT_HEIGHTS.search(members[name].name)] or rasters
    if not rasters:
        raise InputError(f"{source.name} holds no GeoTIFF, .hgt tile or ASCII grid.")
    return tuple(_describe_raster(members[name], members.get(_stem(name) + ".prj")) for name in rasters)


def _describe_raster(source: Source, prj: Source | None) -> Tile:
    head = source.read(ascii_grid.HEAD_BYTES)
    if head.startswith(geotiff.MAGIC):
        tile = geotiff.describe(source)
    elif ascii_grid.recognises(head):
        tile = ascii_grid.describe(source, "" if prj is None else decode(prj.read(65_536)).strip())
    elif ".hgt" in source.name.lower():
        tile = hgt.describe(source)
    else:
        kind = "is empty" if not head else "is not a GeoTIFF, an .hgt tile or an ASCII grid"
        hint = " A VRT refers to other files: bring those instead." if b"<VRTDataset" in head else ""
        raise InputError(f"{source.name} {kind}.{hint}")
    tile.bounds  # noqa: B018 (a raster that lies nowhere is refused here, by name)
    return tile
