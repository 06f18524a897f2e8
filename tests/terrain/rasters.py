"""Made-up rasters of a surface that is known everywhere."""

import numpy as np
import pyproj
import rasterio
import shapely
from affine import Affine

from engine.build import build_study
from engine.scenario import Scenario
from engine.terrain.sources.hgt import tile_name

LON, LAT = -43.6, -22.7


def surface(lon, lat):
    """Slopes of up to about 20 %, so that half a pixel of misplacement shows as metres."""
    return 600 + 200 * np.sin(np.radians(lon * 6000)) + 150 * np.cos(np.radians(lat * 7000))


def square(lon=LON, lat=LAT, half=0.02):
    return shapely.box(lon - half, lat - half, lon + half, lat + half)


def sampled(crs="EPSG:4326", pixel=1 / 1200, size=200, lon=LON, lat=LAT):
    """The surface at the pixel centres of a square raster about a place, and the raster's transform."""
    to_crs = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = to_crs.transform(lon, lat)
    transform = Affine(pixel, 0, x - pixel * size / 2, 0, -pixel, y + pixel * size / 2)
    steps = (np.arange(size) + 0.5) * pixel
    places = to_crs.transform(*np.meshgrid(transform.c + steps, transform.f - steps), direction="INVERSE")
    return surface(*places).astype(np.float32), transform


def write_tif(path, values, transform, crs="EPSG:4326", *, tags=None, nodata=None, options=None, **band):
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, values.dtype, nodata, **(options or {})
    ) as dataset:
        dataset.update_tags(**(tags or {}))
        for name, value in band.items():
            setattr(dataset, name, (value,))
        dataset.write(bands)
    return path


def plain_tif(path, crs="EPSG:4326", **place):
    return write_tif(path, *sampled(crs, **place), crs)


def write_hgt(folder, south, west, side=1201):
    steps = np.linspace(0, 1, side)
    path = folder / f"{tile_name(south, west)}.hgt"
    np.round(surface(west + steps[None, :], south + 1 - steps[:, None])).astype(">i2").tofile(path)
    return path


def study_of(terrain, roi=None, *, resolution_m=60, margin_m=500, **parts):
    return build_study(
        roi or square(), terrain, Scenario(resolution_m=resolution_m, margin_m=margin_m), **parts
    )


def lonlat(grid):
    return grid.centre_lonlat(np.arange(grid.size).reshape(grid.shape))


def error_m(terrain):
    """The largest departure from the surface."""
    return np.abs(terrain.height_m - surface(*lonlat(terrain.grid))).max()
