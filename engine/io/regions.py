"""Regions from files."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import shapely
from shapely.geometry.base import BaseGeometry

from engine.regions import clean_region


def read_region(path: str | PathLike[str], names: Sequence[str] = (), *, merge: bool = False) -> BaseGeometry:
    """The region in a GeoJSON file, in longitude and latitude."""
    geometry = shapely.from_geojson(json.dumps(json.loads(Path(path).read_bytes())))
    return clean_region(geometry, Path(path).name)
