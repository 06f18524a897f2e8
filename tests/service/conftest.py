import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

from tests.support import hills


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    """A terrain file of low hills from 44.5° to 42.5° west and 23° to 22° south, with one sharp summit."""
    path = tmp_path_factory.mktemp("country") / "country.tif"
    height_m = hills(500, 1000, 60).astype(np.float32)
    height_m[249:252, 899:902] = 900
    place = {"crs": "EPSG:4326", "transform": from_origin(-44.5, -22, 0.002, 0.002)}
    with rasterio.open(path, "w", "GTiff", 1000, 500, 1, dtype="float32", **place) as raster:
        raster.write(height_m, 1)
    return path
