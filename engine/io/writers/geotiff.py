"""`field.tif`: the strongest field and the best server, at every cell of the grid."""

from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.windows import Window

from engine.base.kernels import CORES
from engine.coverage.evaluation import Evaluation
from engine.coverage.fields import Fields
from engine.propagation import MODEL_NAMES

NO_DATA = -9999.0

_TILE_CELLS = 256
#: A grid larger than this is computed in strips, so that memory does not grow with it.
_STRIP_CELLS = 2_000_000


def write_field(evaluation: Evaluation, path: Path) -> None:
    """Band 1 is in dBµV/m. Band 2 counts the stations on air from 1. Unknown ground is no-data."""
    grid, scenario = evaluation.study.grid, evaluation.study.scenario
    strip_rows = max(1, _STRIP_CELLS // (grid.cols * _TILE_CELLS)) * _TILE_CELLS
    # GDAL reports a full disk only in its log, so the file is made in memory and written by Python.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.cols,
            count=2,
            dtype="float32",
            crs=grid.crs.to_wkt(),
            transform=grid.transform,
            nodata=NO_DATA,
            tiled=True,
            blockxsize=_TILE_CELLS,
            blockysize=_TILE_CELLS,
            interleave="band",
            compress="deflate",
            predictor=3,
        ) as raster:
            raster.descriptions = ("Strongest field", "Best server")
            raster.units = ("dBµV/m", "station number")
            raster.update_tags(
                MODEL=MODEL_NAMES[scenario.model],
                FREQUENCY_MHZ=scenario.frequency_mhz,
                RX_HEIGHT_M=scenario.rx_height_m,
                E_MIN_DBUV_M=scenario.e_min_dbuv_m,
                TIFFTAG_COPYRIGHT=" ".join(evaluation.study.terrain.credits),
            )
            names = {f"STATION_{number}": site.name for number, site in enumerate(evaluation.sites, 1)}
            raster.update_tags(2, **names)
            for top in range(0, grid.rows, strip_rows):
                rows = min(strip_rows, grid.rows - top)
                bands = _bands(evaluation, np.arange(top * grid.cols, (top + rows) * grid.cols))
                raster.write(bands.reshape(2, rows, grid.cols), window=Window(0, top, grid.cols, rows))
        path.write_bytes(memory.getbuffer())


def _bands(evaluation: Evaluation, cells: NDArray[np.int64]) -> NDArray[np.float32]:
    fields = Fields(evaluation.study, cells, budget_bytes=0)
    strongest, server = bands = np.full((2, len(cells)), -np.inf, np.float32)
    for first in range(0, len(evaluation.sites), CORES):
        for number, field in enumerate(fields.of_all(evaluation.sites[first : first + CORES]), first + 1):
            server[field > strongest] = number
            np.maximum(strongest, field, out=strongest)
    bands[:, ~evaluation.study.terrain.known.ravel()[cells]] = NO_DATA
    return bands
