"""GeoJSON (RFC 7946), and the `crs` member that older files have."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from engine.errors import InputError
from engine.io.vector.crs import ToLonLat, crs_from_name, to_lonlat
from engine.io.vector.feature import AREA, LINE, MAX_FEATURES, POINT, Feature, check_features
from engine.io.vector.shapes import line, polygon

_COORDINATES = re.compile(r'"coordinates"\s*:\s*(\[[^"{}]*\])')
_DIMENSIONS = {"point": POINT, "linestring": LINE, "polygon": AREA}
_MAX_VALUES = 25 * MAX_FEATURES
_GAP = re.compile(r"[\s\x1e]*")
_ADVICE = "Save it again in WGS 84 (EPSG:4326), or as a GeoPackage with its CRS."


def read_geojson(text: str) -> list[Feature]:
    """The features of a collection, a feature or a bare geometry, or of several of them in a row."""
    try:
        return _Document(text).features()
    except RecursionError:
        raise InputError("It is nested too deeply to be GeoJSON.") from None


class _Document:
    """Arrays of coordinates stay text until they are wanted: as Python lists they take ten times the room."""

    def __init__(self, text: str) -> None:
        check_features(text.count('"coordinates"'))
        self._text = text
        self._spans: list[tuple[int, int]] = []
        self._skeleton = _COORDINATES.sub(self._set_aside, text)
        if sum(map(self._skeleton.count, ",[{")) > _MAX_VALUES:
            raise InputError(f"It holds more than {_MAX_VALUES:,} attribute values. Export fewer of them.")

    def features(self) -> list[Feature]:
        found: list[Feature] = []
        plain = to_lonlat(None, _ADVICE)
        for root in self._roots():
            found.extend(self._walk(root, plain))
            check_features(len(found))
        return found

    def _set_aside(self, match: re.Match[str]) -> str:
        self._spans.append(match.span(1))
        return f'"coordinates":{len(self._spans) - 1}' + "\n" * self._text.count("\n", *match.span())

    def _roots(self) -> Iterator[Any]:
        decoder, position = json.JSONDecoder(strict=False), 0
        while (gap := _GAP.match(self._skeleton, position)) and gap.end() < len(self._skeleton):
            try:
                root, position = decoder.raw_decode(self._skeleton, gap.end())
            except json.JSONDecodeError as error:
                raise InputError(f"Line {error.lineno} is not valid JSON: {error.msg}.") from None
            except ValueError:
                raise InputError("It holds a number that is too long to be read.") from None
            yield root

    def _walk(self, node: Any, convert: ToLonLat) -> Iterator[Feature]:
        if isinstance(node, list):
            for item in node:
                yield from self._walk(item, convert)
            return
        kind = _kind(node)
        convert = _declared(node, convert)
        if kind == "featurecollection":
            yield from self._walk(node.get("features") or [], convert)
            return
        geometry, properties = (
            (node.get("geometry"), node.get("properties")) if kind == "feature" else (node, {})
        )
        parts = list(_parts(geometry))
        yield Feature(
            properties if isinstance(properties, dict) else {},
            frozenset(_DIMENSIONS[_kind(part).removeprefix("multi")] for part in parts),
            sum(self._vertices(part["coordinates"]) for part in parts),
            partial(
                self._load, parts, _declared(geometry, convert) if kind == "feature" and parts else convert
            ),
        )

    def _span(self, coordinates: Any) -> tuple[int, int] | None:
        set_aside = isinstance(coordinates, int) and 0 <= coordinates < len(self._spans)
        return self._spans[coordinates] if set_aside else None

    def _vertices(self, coordinates: Any) -> int:
        span = self._span(coordinates)
        if span is None:
            return str(coordinates).count("[")
        return max(self._text.count("[", *span) - 3, self._text.count(",", *span) // 4, 1)

    def _load(self, parts: list[Any], convert: ToLonLat) -> BaseGeometry:
        shapes: list[BaseGeometry] = []
        for part in parts:
            kind, span = _kind(part), self._span(part["coordinates"])
            try:
                coordinates = json.loads(self._text[slice(*span)]) if span else part["coordinates"]
                members = coordinates if kind.startswith("multi") else [coordinates]
                shapes.extend(_shape(kind.removeprefix("multi"), member) for member in members if member)
            except (ValueError, TypeError, LookupError, OverflowError, RecursionError, ShapelyError):
                place = f" at line {self._text.count(chr(10), 0, span[0]) + 1}" if span else ""
                raise InputError(f"The coordinates{place} do not make a {part['type']}.") from None
        return convert(shapely.GeometryCollection(shapes))


def _kind(node: Any) -> str:
    kind = str(node.get("type", "")).strip().lower() if isinstance(node, dict) else ""
    if kind.removeprefix("multi") in _DIMENSIONS or kind in (
        "feature",
        "featurecollection",
        "geometrycollection",
    ):
        return kind
    fault = f"its type {kind[:40]!r} is not one of GeoJSON's" if kind else "an object has no type"
    raise InputError(f"It is JSON, but not GeoJSON: {fault}. Export it from your GIS as GeoJSON.")


def _parts(geometry: Any) -> Iterator[Any]:
    if not geometry:
        return
    kind = _kind(geometry)
    if kind == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:
            yield from _parts(member)
    elif kind.removeprefix("multi") in _DIMENSIONS and "coordinates" in geometry:
        yield geometry
    else:
        raise InputError(f"A {geometry['type']} in it has no coordinates.")


def _shape(kind: str, coordinates: Any) -> BaseGeometry:
    if kind == "point":
        return shapely.Point(_positions([coordinates])[0])
    if kind == "linestring":
        return line(_positions(coordinates))
    return polygon([_positions(ring) for ring in coordinates])


def _positions(positions: Any) -> np.ndarray:
    return np.array([position[:2] for position in positions], dtype=float).reshape(len(positions), 2)


def _declared(node: Any, inherited: ToLonLat) -> ToLonLat:
    return to_lonlat(_crs(node["crs"]), _ADVICE) if node.get("crs") else inherited


def _crs(member: Any) -> pyproj.CRS:
    details = member.get("properties") if isinstance(member, dict) else {"name": member}
    if isinstance(details, dict) and "name" in details:
        return crs_from_name(str(details["name"]))
    if isinstance(details, dict) and "code" in details:
        return crs_from_name(f"EPSG:{details['code']}")
    raise InputError(f"Its coordinate system is given by a link, and links are never followed. {_ADVICE}")
