"""The shaded relief under everything else."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import datashader.transfer_functions as tf
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from rasterio.enums import Resampling

from dashboard.state.mercator import Mercator, Raster
from engine.results.layers import hillshade
from engine.terrain.dataset import on_grid
from engine.terrain.terrain import Terrain

#: Pale, so that the layers above keep their colours.
COLOURS = ("#cfdcc3", "#e6e6cb", "#e3d6bd", "#d8ccc4", "#fbfaf8")
_WATER = (176, 205, 226)
_SIDE = 1200


@dataclass(frozen=True, eq=False)
class Relief:
    """Packed RGBA pixels, and the heights at the ends of `COLOURS`."""

    mercator: Mercator
    raster: Raster
    low_m: float
    high_m: float


_MADE: WeakKeyDictionary[Terrain, Relief] = WeakKeyDictionary()


def relief_of(terrain: Terrain) -> Relief:
    relief = _MADE.get(terrain)
    if relief is None:
        relief = _MADE[terrain] = _shade(terrain)
    return relief


def _shade(terrain: Terrain) -> Relief:
    grid, mercator = terrain.grid, Mercator(terrain.grid.origin_lon)

    def smooth(values: NDArray[np.float32]) -> NDArray[np.float32]:
        return mercator.reproject(on_grid(grid, values), grid, _SIDE, Resampling.bilinear).pixels

    height_m = smooth(terrain.height_m)
    known = mercator.reproject(on_grid(grid, terrain.known.astype(np.uint8) + terrain.water), grid, _SIDE)
    low_m, high_m = float(terrain.height_m.min()), float(terrain.height_m.max())

    rows, cols = height_m.shape
    heights = xr.DataArray(height_m, coords=[("y", np.arange(rows)), ("x", np.arange(cols))])
    tinted = tf.shade(heights, cmap=list(COLOURS), how="linear", span=(low_m, max(high_m, low_m + 1)))
    rgba = np.array(tinted.data).view(np.uint8).reshape(*height_m.shape, 4)
    # Coarse cells flatten slopes; exaggerate them so that a wide view still shows its hills.
    light = smooth(hillshade(terrain.height_m, grid.cell_m / np.clip(np.sqrt(grid.cell_m / 20), 1, 5)))
    rgba[..., :3] = np.clip(rgba[..., :3] * (0.5 + 0.66 * light[..., None]), 0, 255)
    rgba[known.pixels == 2, :3] = _WATER
    rgba[..., 3] = np.where(known.pixels, 255, 0)
    return Relief(mercator, Raster(rgba.view(np.uint32)[..., 0], known.box), low_m, high_m)
