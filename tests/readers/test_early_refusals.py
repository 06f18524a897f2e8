"""Geometry that is too large is refused before GDAL reads it."""

import sqlite3
import struct
from contextlib import closing

import pytest
import shapely

from engine import limits
from engine.errors import InputError
from engine.io.regions import read_region
from engine.io.vector import gdal
from tests.readers.samples import EAST, layer, shapefile, zipped


@pytest.fixture(autouse=True)
def unread(monkeypatch):
    monkeypatch.setattr(gdal, "_features", lambda *_, **__: pytest.fail("the geometry was read"))


def test_an_outline_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 300)
    content = [shapely.Point(0, 0).buffer(1, quad_segs=100)], {"name": ["Round"]}
    for path in (
        zipped(tmp_path / "a.zip", shapefile(tmp_path, *content)),
        layer(tmp_path / "a.gpkg", *content),
    ):
        with pytest.raises(InputError, match=r"about 40\d vertices"):
            read_region(path)


def test_curves_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(gdal, "_MAX_ARC_POINTS", 4)
    path = layer(tmp_path / "a.gpkg", [EAST], {"name": ["Round"]})
    circle = struct.pack("<BII10d", 1, 8, 5, 0, 0, 1, 1, 2, 0, 1, -1, 0, 0)
    blob = b"GP\0\1" + struct.pack("<iBII", 4326, 1, 10, 1) + circle
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        table, column = database.execute(
            "SELECT table_name, column_name FROM gpkg_geometry_columns"
        ).fetchone()
        database.execute(f'UPDATE "{table}" SET "{column}" = ?', (blob,))
    with pytest.raises(InputError, match="curves have more than"):
        read_region(path)
