"""The points of KML (placemarks and tracks) and of GPX (waypoints, and the points of tracks and routes)."""

from collections.abc import Iterator

from engine.errors import InputError
from engine.io.vector.feature import MapPoint
from engine.io.vector.kml import KML_ROOTS, SHOWN_ONLY, parse_position
from engine.io.vector.markup import MAX_DEPTH, feed, xml_parser

_POINTS = {"Placemark", "trkpt", "wpt", "rtept"}
_SHAPES = {"LineString", "LinearRing", "Polygon"}
_KML_DATA = {"Data", "SimpleData", "SimpleArrayData"}
_KML_TEXTS = ("name", "description", "address")
_NOTES = ("description", "desc", "cmt")
_MAX_NOTES = 100
_BAD_COORDINATES = "has coordinates that cannot be read ({!r}). They must be degrees with decimal points."
_ONLY_AN_ADDRESS = (
    "has only an address ({!r}), and addresses are not looked up. "
    "In Google Earth, put a placemark on the spot and save the file again."
)


class XmlPoints:
    """Reads files one after another. The descriptions of documents, folders and tracks go to `notes`."""

    def __init__(self, notes: list[str]) -> None:
        self.count = 0
        self.has_shapes = self.has_links = False
        self._notes = notes
        self._found: list[MapPoint] = []
        self._open: list[str] = []
        self._text: list[str] = []
        self._is_gpx = self._in_point = False
        self._begin()

    def read(self, text: str) -> Iterator[MapPoint]:
        """The points in one file."""
        parser = xml_parser()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        for _ in feed(parser, text):
            yield from self._found
            self._found.clear()

    def _begin(self) -> None:
        self._attributes: dict[str, object] = {}
        self._places: list[str] = []
        self._arrays: dict[str, list[str]] = {}
        self._key = ""
        self._is_shape = False

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2] if ":" in name else name
        if not 0 < len(self._open) <= MAX_DEPTH:
            if self._open or tag not in (*KML_ROOTS, "gpx"):
                raise InputError(f"It is XML (<{tag[:40]}>), but not KML or GPX. Export it as one of these.")
            self._is_gpx = tag == "gpx"
        self._open.append(tag)
        if self._text:
            self._text.clear()
        if tag in _POINTS:
            self._begin()
            self._in_point = True
            if attributes.get("lat") and attributes.get("lon"):
                self._places.append(f"{attributes['lon']},{attributes['lat']}")
        elif attributes and (self._is_gpx or tag in _KML_DATA):
            unit = attributes.get("unit") or attributes.get("units")
            self._key = attributes.get("name", tag) + (f" ({unit})" if unit else "")

    def _end(self, name: str) -> None:
        tag, text = self._open.pop(), ""
        if self._text:
            text = "".join(self._text).strip()
            self._text.clear()
        if tag in _POINTS:
            self._finish()
        elif not self._in_point:
            self.has_links |= tag == "NetworkLink"
            if tag in _NOTES and len(self._notes) < _MAX_NOTES:
                self._notes.append(text)
        elif self._is_gpx:
            if text:
                self._attributes[self._key or tag] = text
            self._key = ""
        elif tag == "value" and self._open[-1] == "SimpleArrayData":
            self._arrays.setdefault(self._key, []).append(text)
        elif not text:
            self._is_shape |= tag in _SHAPES
        elif tag == "value" or tag == "SimpleData":
            self._attributes.setdefault(self._key, text)
        elif tag == "coordinates" and self._open[-1] == "Point":
            self._places.append(text)
        elif tag == "coord":
            self._places.append(",".join(text.split()))
        elif tag in _KML_TEXTS and self._open[-1] == "Placemark":
            self._attributes[tag] = text

    def _finish(self) -> None:
        self._in_point = False
        if SHOWN_ONLY in self._attributes:
            return
        if self._is_shape and not self._places:
            self.has_shapes = True
            return
        self.count += 1
        if not self._places:
            address = self._attributes.get("address")
            fault = _ONLY_AN_ADDRESS.format(str(address)[:60]) if address else ""
            self._found.append(MapPoint(self.count, self._attributes, None, fault))
        for index, place in enumerate(self._places):
            attributes = self._attributes
            if self._arrays:
                self.count += bool(index)
                attributes = attributes | {
                    key: "".join(each[index : index + 1]) for key, each in self._arrays.items()
                }
            try:
                self._found.append(MapPoint(self.count, attributes, parse_position(place)))
            except ValueError:
                self._found.append(
                    MapPoint(self.count, attributes, None, _BAD_COORDINATES.format(place[:40]))
                )
