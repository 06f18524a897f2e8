"""KML's placemarks. Links are never followed, and entities are refused."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from engine.errors import InputError
from engine.io.vector.crs import to_lonlat
from engine.io.vector.feature import AREA, LINE, MAX_FEATURES, POINT, Feature, check_features
from engine.io.vector.markup import MAX_DEPTH, feed, leading_lines, xml_parser
from engine.io.vector.shapes import line, polygon

_DIMENSIONS = {"Point": POINT, "LineString": LINE, "LinearRing": AREA, "Polygon": AREA}
KML_ROOTS = ("kml", "Document", "Folder", "Placemark")
#: Marks the placemarks that coverage.kmz only shows, so that it reads back as its region and its stations.
SHOWN_ONLY = "sfn_shown_only"
_TEXTS = ("name", "coordinates", "value", "SimpleData")
_MAX_TAGS = 50 * MAX_FEATURES
_CONVERT = to_lonlat(None, "KML holds longitude and latitude only: export it again from your GIS.")


def read_kml(text: str) -> tuple[list[Feature], bool]:
    """The placemarks in all folders, and whether the file has network links."""
    check_features(text.count("<Placemark"))
    if text.count("<") > _MAX_TAGS:
        raise InputError(f"It holds more than {_MAX_TAGS:,} tags. Export only the placemarks that you need.")
    parser = xml_parser()
    handler = _Handler(lambda: skipped_lines + parser.CurrentLineNumber)
    skipped_lines = leading_lines(text)
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler = handler.characters
    for _ in feed(parser, text):
        check_features(len(handler.features))
    return handler.features, handler.has_links


@dataclass
class _Shape:
    dimension: int
    line_number: int
    outer: list[str] = field(default_factory=list)
    holes: list[str] = field(default_factory=list)


class _Handler:
    def __init__(self, line_number: Callable[[], int]) -> None:
        self._line_number = line_number
        self.features: list[Feature] = []
        self.has_links = False
        self._open: list[str] = []
        self._text: list[str] | None = None
        self._key = ""
        self._properties: dict[str, object] = {}
        self._shapes: list[_Shape] = []

    def start(self, name: str, attrs: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not self._open and tag not in KML_ROOTS:
            raise InputError(f"It is XML (<{tag[:40]}>), but not KML. Export it as KML or GeoJSON.")
        if len(self._open) > MAX_DEPTH:
            raise InputError("It is nested too deeply to be KML.")
        if tag == "Placemark":
            self._properties, self._shapes = {}, []
        elif tag == "NetworkLink":
            self.has_links = True
        elif tag in _DIMENSIONS and "Polygon" not in self._open:
            self._shapes.append(_Shape(_DIMENSIONS[tag], self._line_number()))
        elif tag in ("Data", "SimpleData"):
            self._key = attrs.get("name", "")
        if tag in _TEXTS:
            self._text = []
        self._open.append(tag)

    def characters(self, content: str) -> None:
        if self._text is not None:
            self._text.append(content)

    def end(self, name: str) -> None:
        tag = self._open.pop()
        if tag in _TEXTS:
            text, self._text = "".join(self._text or ()), None
            if "Placemark" in self._open:
                self._keep(tag, text.strip())
        elif tag == "Placemark":
            texts = [text for shape in self._shapes for text in shape.outer + shape.holes]
            dimensions = frozenset(shape.dimension for shape in self._shapes if shape.outer)
            vertices = sum(map(_vertices, texts))
            if SHOWN_ONLY not in self._properties:
                self.features.append(
                    Feature(self._properties, dimensions, vertices, partial(_load, self._shapes))
                )
            self._properties, self._shapes = {}, []

    def _keep(self, tag: str, text: str) -> None:
        if not text:
            return
        if tag == "coordinates" and self._shapes and self._open[-1] in _DIMENSIONS:
            shape = self._shapes[-1]
            (shape.holes if "innerBoundaryIs" in self._open else shape.outer).append(text)
        elif tag == "name" and self._open[-1] == "Placemark":
            self._properties["name"] = text
        elif tag in ("value", "SimpleData"):
            self._properties.setdefault(self._key, text)


def _vertices(text: str) -> int:
    first = re.sub(r"\s*,\s*", ",", text[:200]).split()[0]
    return max(text.count(",") // min(max(first.count(","), 1), 2), 1)


def _load(shapes: list[_Shape]) -> BaseGeometry:
    return _CONVERT(shapely.GeometryCollection([_geometry(shape) for shape in shapes if shape.outer]))


def _geometry(shape: _Shape) -> BaseGeometry:
    try:
        rings = [_positions(text) for text in shape.outer[:1] + shape.holes]
        if shape.dimension == POINT:
            (position,) = rings[0]
            return shapely.Point(position)
        return line(rings[0]) if shape.dimension == LINE else polygon(rings)
    except (ValueError, ShapelyError):
        raise InputError(
            f"The coordinates near line {shape.line_number} ({shape.outer[0][:40]!r}) cannot be read. "
            "KML needs longitude,latitude with decimal points, and a space before the next position."
        ) from None


def _positions(text: str) -> np.ndarray:
    tight = re.sub(r" ?, ?", ",", re.sub(r"\s+", " ", text))
    if tight.count(" ") > tight.count(","):
        raise ValueError(text)
    return np.fromiter((parse_position(match[0]) for match in re.finditer(r"\S+", tight)), dtype=(float, 2))


def parse_position(text: str) -> tuple[float, float]:
    """Longitude and latitude from `lon,lat[,altitude]`. Any other text raises ValueError."""
    lon, lat, *altitude = text.rstrip(",").split(",")
    if len(altitude) > 1:
        raise ValueError(text)
    return float(lon), float(lat)
