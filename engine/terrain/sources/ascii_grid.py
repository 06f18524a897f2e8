"""Esri ASCII grids, as GIS programs, editors and spreadsheets save them."""

import math
import re
from functools import partial
from threading import Lock

import numpy as np
from affine import Affine
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from engine import limits
from engine.errors import InputError
from engine.terrain.sources.tile import Source, Tile, array_reader, locate
from engine.text.encodings import decode

HEAD_BYTES = 4096

_KEYS = r"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata(?:_value)?"
_ENTRY = re.compile(rf"\s*({_KEYS})[\s=:]+(\S+)", re.I)
# The header begins a line: a title or comment may stand above it.
_START = re.compile(rf"""(?:^|(?<=[\r\n]))[ \t"]*(?:{_KEYS})[" \t]*(,?)[\s"=:;]*[-+−.\d]""", re.I)


def recognises(head: bytes) -> bool:
    return _START.search(decode(head)) is not None


def _text(data: bytes) -> str:
    """The grid from its header on, with spaces between the values and decimal points within them."""
    text = decode(data)
    start = _START.search(text)
    if start is None:
        return ""
    text = text[start.start() :].replace(", ", " ").replace(",", " " if start[1] else ".")
    return text.replace(";", " ").replace('"', " ").replace("−", "-")


def describe(source: Source, wkt: str) -> Tile:
    """`wkt` is the text of the grid's .prj file, if it has one."""
    header, _ = _header(source.name, _text(source.read(HEAD_BYTES)))
    try:
        rows, cols = header["nrows"], header["ncols"]
        dx, dy = (header[key] if key in header else header["cellsize"] for key in ("dx", "dy"))
        west, south = (
            header[f"{axis}llcenter"] - step / 2 if f"{axis}llcenter" in header else header[f"{axis}llcorner"]
            for axis, step in (("x", dx), ("y", dy))
        )
    except KeyError as error:
        raise InputError(f"{source.name}: the ASCII grid's header has no {error.args[0]}.") from None
    if not (rows.is_integer() and cols.is_integer() and min(rows, cols, dx, dy) > 0):
        raise InputError(f"{source.name}: ncols and nrows must be whole numbers, and cellsize above 0.")
    if rows * cols * 4 > limits.MAX_UNPACKED_BYTES or source.stamp[1] > limits.MAX_UNPACKED_BYTES:
        raise InputError(f"{source.name} is too large for an ASCII grid. Save it as a GeoTIFF.")
    shape = int(rows), int(cols)
    transform = Affine(dx, 0, west, 0, -dy, south + rows * dy)
    crs, unit_m = locate(source.name, wkt, transform, shape)
    values = partial(_values, source, shape)
    return Tile(source.name, crs, transform, shape, lambda: array_reader(values()), unit_m)


def _header(name: str, text: str) -> tuple[dict[str, float], int]:
    """The header's entries, and where it ends."""
    header, end = {}, 0
    while entry := _ENTRY.match(text, end):
        key = entry[1].lower().replace("centre", "center").removesuffix("_value")
        try:
            header[key] = float(entry[2])
        except ValueError:
            raise InputError(f"{name}: {entry[1]} is {entry[2][:20]!r}, which is not a number.") from None
        end = entry.end()
    return header, end


@cached(LRUCache(256 * limits.MIB, getsizeof=lambda values: values.nbytes), lock=Lock())
def _values(source: Source, shape: tuple[int, int]) -> NDArray[np.float32]:
    text = _text(source.read())
    header, end = _header(source.name, text)
    values, count = np.empty(math.prod(shape), np.float32), 0
    with np.errstate(over="ignore"):
        for line in re.compile(r"[^\r\n]+").finditer(text, end):
            try:
                row = np.array(line[0].split(), np.float32)
            except ValueError as error:
                word = str(error).rpartition(": ")[2][:30]
                raise InputError(f"{source.name}: {word} among the grid's values is not a number.") from None
            if count + len(row) <= len(values):
                values[count : count + len(row)] = row
            count += len(row)
        if count != len(values):
            raise InputError(
                f"{source.name} holds {count:,} values, but its header promises {shape[1]} × {shape[0]}. "
                "It is cut short, or its header is wrong."
            )
        values[values == np.float32(header.get("nodata", -9999))] = np.nan
    return values.reshape(shape)
