"""From the engine's grid to the map's Web Mercator plane.

Still images are reprojected by rioxarray. That is too slow for each frame of a run, so frames look
their pixels up in a table that is computed once for a grid.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.transform import from_bounds
from scipy.interpolate import RectBivariateSpline

from engine.terrain.grid import Grid

RADIUS_M = 6_378_137.0
Box = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Raster:
    """An image whose first row is its southern edge, and its west, south, east and north in metres."""

    pixels: NDArray[Any]
    box: Box

    def trimmed(self) -> "Raster":
        """Without its margins of zeros, which cost the browser as much as any other pixel."""
        rows, cols = (np.flatnonzero(self.pixels.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            return self
        (height, width), (west, south, east, north) = self.pixels.shape, self.box
        x, y = np.linspace(west, east, width + 1).tolist(), np.linspace(south, north, height + 1).tolist()
        pixels = np.ascontiguousarray(self.pixels[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1])
        return Raster(pixels, (x[cols[0]], y[rows[0]], x[cols[-1] + 1], y[rows[-1] + 1]))


@dataclass(frozen=True)
class Mercator:
    """Web Mercator, continued past ±180° around `centre_lon`, so that the antimeridian is no seam."""

    centre_lon: float

    def to_xy(self, lon: Any, lat: Any) -> tuple[Any, Any]:
        near_lon = (np.asarray(lon) - self.centre_lon + 180) % 360 - 180 + self.centre_lon
        return RADIUS_M * np.radians(near_lon), RADIUS_M * np.arcsinh(np.tan(np.radians(lat)))

    def to_lonlat(self, x: Any, y: Any) -> tuple[Any, Any]:
        lon = (np.degrees(np.asarray(x) / RADIUS_M) + 180) % 360 - 180
        return lon, np.degrees(np.arctan(np.sinh(np.asarray(y) / RADIUS_M)))

    def project(self, geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(geometry, self.to_xy, interleaved=False)

    def unproject(self, geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(geometry, self.to_lonlat, interleaved=False)

    def box(self, grid: Grid) -> Box:
        """The smallest box that holds the grid."""
        edge = shapely.segmentize(shapely.box(*grid.bounds_m), grid.cell_m * max(grid.shape) / 8)
        west, south, east, north = self.project(
            shapely.transform(edge, grid.to_lonlat, interleaved=False)
        ).bounds
        return west, south, east, north

    def image_shape(self, grid: Grid, side: int) -> tuple[int, int]:
        """The rows and columns of an image of the grid's box whose longer side has `side` pixels."""
        west, south, east, north = self.box(grid)
        pixel = max(east - west, north - south) / side
        return max(round((north - south) / pixel), 1), max(round((east - west) / pixel), 1)

    def reproject(
        self, values: xr.DataArray, grid: Grid, side: int, resampling: Resampling = Resampling.nearest
    ) -> Raster:
        """Labelled values as a still image of the grid's box, with 0 where there are none."""
        (height, width), box = self.image_shape(grid, side), self.box(grid)
        # In a plane centred on the map, the antimeridian is no seam for GDAL either.
        crs = f"+proj=webmerc +datum=WGS84 +lon_0={self.centre_lon}"
        shift_m = RADIUS_M * np.radians(self.centre_lon)
        transform = from_bounds(box[0] - shift_m, box[1], box[2] - shift_m, box[3], width, height)
        nodata = 0 if values.dtype.kind == "u" else np.nan
        image = values.rio.reproject(
            crs, shape=(height, width), transform=transform, resampling=resampling, nodata=nodata
        )
        return Raster(np.nan_to_num(np.ascontiguousarray(image.values[::-1]), copy=False), box)

    def positions(self, grid: Grid, side: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The grid's fractional row and column under each pixel of an image with this longer `side`."""
        (height, width), (west, south, east, north) = self.image_shape(grid, side), self.box(grid)
        # The mapping is smooth, so a spline through a few exact points gives every pixel.
        knots = np.linspace(0, 1, 9)
        x, y = np.meshgrid(west + knots * (east - west), south + knots * (north - south))
        x_m, y_m = grid.to_xy(*self.to_lonlat(x, y))
        up, across = (np.arange(height) + 0.5) / height, (np.arange(width) + 0.5) / width
        rows = RectBivariateSpline(knots, knots, (grid.north_m - y_m) / grid.cell_m)(up, across)
        return rows, RectBivariateSpline(knots, knots, (x_m - grid.west_m) / grid.cell_m)(up, across)

    def warp(self, grid: Grid, classes: NDArray[np.uint8], side: int) -> Raster:
        """Classes on the grid as an image for a live frame, 0 off the grid."""
        cells, box = _cells_under_pixels(self, grid, side)
        return Raster(np.append(classes.ravel(), np.uint8(0)).take(cells), box)


@lru_cache(maxsize=12)
def _cells_under_pixels(mercator: Mercator, grid: Grid, side: int) -> tuple[NDArray[np.int32], Box]:
    rows, cols = (np.floor(position).astype(np.int32) for position in mercator.positions(grid, side))
    inside = (rows >= 0) & (rows < grid.rows) & (cols >= 0) & (cols < grid.cols)
    return np.where(inside, rows * grid.cols + cols, grid.size).astype(np.int32), mercator.box(grid)
