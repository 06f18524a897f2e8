"""The small text files that place a raster: its .prj, its world file and its .hdr.

They are read here as text, and never looked for by GDAL.
"""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from affine import Affine

from engine.errors import InputError
from engine.terrain.sources.tile import Source
from engine.text.encodings import decode
from engine.text.numerals import plain

_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".blw", ".wld")
SUFFIXES = (".prj", ".hdr", *_WORLD_FILES)

#: What GIS programs leave beside a raster. These may come along, but can name other files and are not read.
_UNREAD = (".aux.xml", ".aux", ".ovr", ".msk", ".rrd", ".stx")
_MOST_BYTES = 65_536


@dataclass(frozen=True)
class Sidecars:
    """Those that one raster has."""

    prj: Source | None = None
    hdr: Source | None = None
    world_file: Source | None = None

    @property
    def wkt(self) -> str:
        return _text(self.prj)

    @property
    def header(self) -> str:
        return _text(self.hdr)

    def transform(self) -> Affine | None:
        """The world file's six numbers, which place the centre of the first pixel and not its corner."""
        if self.world_file is None:
            return None
        try:
            a, d, b, e, x, y = map(float, plain(_text(self.world_file)).replace(",", ".").split())
        except ValueError:
            raise InputError(
                f"{self.world_file.name} is no world file: it must hold six numbers, one on each line."
            ) from None
        return Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)


def find_sidecars(name: str, look_up: Callable[[str], Source | None]) -> Sidecars:
    """The sidecars of the raster `name`. `look_up` gives the file of a name, if there is one."""
    whole = re.sub(r"\.gz$", "", name, flags=re.I)
    stem = os.path.splitext(whole)[0]

    def first(*suffixes: str) -> Source | None:
        names = (
            start + end for start in (stem, whole) for suffix in suffixes for end in (suffix, suffix.upper())
        )
        return next(filter(None, map(look_up, names)), None)

    return Sidecars(first(".prj"), first(".hdr"), first(*_WORLD_FILES))


def without_sidecars(paths: Sequence[Path]) -> list[Path]:
    """The paths that are rasters or folders. Sidecars alone are an error."""
    rasters = [path for path in paths if path.is_dir() or not path.name.lower().endswith(SUFFIXES + _UNREAD)]
    if paths and not rasters:
        raise InputError(
            f"{paths[0].name} holds no heights: it only describes a raster. Give the two together."
        )
    return rasters


def _text(source: Source | None) -> str:
    return "" if source is None else decode(source.read(_MOST_BYTES)).strip()
