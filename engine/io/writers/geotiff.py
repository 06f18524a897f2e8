"""`field.tif`: the strongest field and the best server, at every cell of the grid."""

from pathlib import Path

import numpy as np
import rasterio

from engine.coverage.dataset import field_everywhere
from engine.coverage.evaluation import Evaluation
from engine.propagation import model_label

NO_DATA = -9999.0

_LAYOUT = {"tiled": True, "interleave": "band", "compress": "deflate", "predictor": 3}


def write_field(evaluation: Evaluation, path: Path) -> None:
    """Band 1 is in dBµV/m. Band 2 counts the stations on air from 1. Unknown ground is no-data."""
    scenario, maps = evaluation.study.scenario, field_everywhere(evaluation)
    bands = maps.to_dataarray("band").astype(np.float32, copy=False)
    bands.values[:, maps.field_dbuv_m.isnull().values] = NO_DATA
    bands.attrs = {
        "long_name": tuple(layer.long_name for layer in maps.values()),
        "band_tags": [{}, {f"STATION_{number}": name for number, name in enumerate(maps.stations, 1)}],
        "MODEL": model_label(scenario),
        "FREQUENCY_MHZ": scenario.frequency_mhz,
        "RX_HEIGHT_M": scenario.rx_height_m,
        "E_MIN_DBUV_M": scenario.threshold_dbuv_m,
        "TIFFTAG_COPYRIGHT": " ".join(evaluation.study.terrain.credits),
    }
    # GDAL reports a full disk only in its log, so the file is made in memory and written by Python.
    with rasterio.MemoryFile(ext="tif") as memory:
        bands.rio.write_nodata(NO_DATA, inplace=True).rio.to_raster(memory.name, driver="GTiff", **_LAYOUT)
        with rasterio.open(memory.name, "r+") as raster:
            raster.units = tuple(layer.units for layer in maps.values())
        path.write_bytes(memory.getbuffer())
