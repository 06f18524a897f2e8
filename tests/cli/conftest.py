import json

import numpy as np
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from rasterio.transform import from_origin

from engine.cli import main
from engine.io.antennas import msi_text
from tests.exports.cases import LOPSIDED
from tests.support import hills

ROI = shapely.box(-43.625, -22.72, -43.575, -22.68)
WEST, EAST = shapely.box(-43.625, -22.72, -43.6, -22.68), shapely.box(-43.6, -22.72, -43.585, -22.68)


def _raster(path, values, west=-43.66):
    rows, cols = values.shape
    place = {"crs": "EPSG:4326", "transform": from_origin(west, -22.65, 0.001, 0.001)}
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, dtype=values.dtype, **place) as raster:
        raster.write(values, 1)


def _regions(path, **shapes):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(shape)}
        for name, shape in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """A folder with what an engineer brings."""
    folder = tmp_path_factory.mktemp("brought")
    height_m = hills(100, 120).astype(np.float32)
    _raster(folder / "dem.tif", height_m)
    _raster(folder / "dem-west.tif", height_m[:, :60])
    _raster(folder / "dem-east.tif", height_m[:, 60:], west=-43.6)
    _raster(folder / "people.tif", np.where(height_m < 110, 50, 1).astype(np.float32))
    _raster(folder / "cover.tif", np.where(height_m < 110, 10, 30).astype(np.uint8))
    _regions(folder / "roi.geojson", Valley=ROI)
    _regions(folder / "towns.geojson", West=WEST, East=EAST)
    _regions(folder / "west.geojson", West=shapely.box(-43.7, -22.8, -43.6, -22.6))
    _regions(folder / "around.geojson", All=ROI.buffer(0.1))
    _regions(folder / "elsewhere.geojson", Alps=shapely.box(10.2, 46.2, 10.25, 46.25))
    (folder / "lopsided.msi").write_text(msi_text(LOPSIDED))
    (folder / "sites.csv").write_text("name,lat,lon\n[bold]A,-22.69,-43.62\nB,-22.71,-43.58\n")
    (folder / "fixed.csv").write_text("name,lat,lon,eirp_w,height_m\nOld,-22.7,-43.615,2,50\n")
    (folder / "swapped.csv").write_text("name,lat,lon\nA,-43.62,-22.69\n")
    towers = [
        f"T{row}{col},{-22.685 - 0.015 * row:.3f},{-43.62 + 0.013 * col:.3f},{100 + 10 * row + col}"
        for row in range(3)
        for col in range(4)
    ]
    (folder / "towers.csv").write_text("\n".join(["name,lat,lon,cost", *towers]))
    (folder / "junk.txt").write_bytes(b"\x00\x01 not what it should be")
    return folder


@pytest.fixture
def sfn(files, monkeypatch):
    """Runs `sfn` in the folder of files. `HERE` stands for the options of a small study."""
    monkeypatch.chdir(files)
    monkeypatch.setenv("SFN_DEBUG", "")

    def run(line, *more):
        here = "--terrain dem.tif --roi roi.geojson --resolution 150 --margin 600 --eirp 1W"
        return CliRunner().invoke(main, [*line.replace("HERE", here).split(), *map(str, more)])

    return run


@pytest.fixture
def sfn_json(sfn):
    """Runs `sfn --json`, and returns the one strict JSON object that it must print."""

    def run(line, *more):
        result = sfn(line, *more, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout, parse_constant=pytest.fail)

    return run
