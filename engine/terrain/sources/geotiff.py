"""GeoTIFF, read so that the file can lead GDAL to no other file or URL."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from engine import limits
from engine.errors import InputError
from engine.terrain.sources.tile import Reader, Source, Tile, locate, reading

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_UNITS_M = (
    (r"(us|survey).*(ft|foot|feet)|(ft|foot|feet).*us", 1200 / 3937),
    (r"^(ft|foot|feet)|international f", 0.3048),
    (r"^(cm|centimet)", 0.01),
    (r"^(dm|decimet)", 0.1),
    (r"^(mm|millimet)", 0.001),
    (r"^(m$|met)", 1.0),
)

# rasterio silences this warning for its own in-memory rasters, but not reliably across threads.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


def describe(source: Source) -> Tile:
    with _without_sidecars(source), _open(source) as dataset:
        _check(source.name, dataset)
        wkt = dataset.crs.to_wkt() if dataset.crs else ""
        crs, unit_m = locate(source.name, wkt, dataset.transform, dataset.shape)
        unit = (dataset.units[0] or dataset.tags(1).get("units") or dataset.tags().get("units", "")).lower()
        return Tile(
            source.name,
            crs,
            dataset.transform,
            dataset.shape,
            partial(_reader, source, dataset.scales[0], dataset.offsets[0]),
            unit_m=next((metres for pattern, metres in _UNITS_M if re.search(pattern, unit)), unit_m),
            credit=dataset.tags().get("TIFFTAG_COPYRIGHT", "")[:400],
            picture=dataset.count >= 3 and dataset.dtypes[0] == "uint8",
            plain_bytes=dataset.dtypes[0] == "uint8" and not unit and dataset.scales[0] == 1,
        )


@contextmanager
def _without_sidecars(source: Source) -> Iterator[None]:
    """Hide every sidecar: an .ovr, .msk or .aux.xml may be a VRT, or name one."""
    with reading(source.name), rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"):
        yield


def _open(source: Source, georeferencing: str = "INTERNAL") -> rasterio.DatasetReader:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        if not source.packed:
            return rasterio.open(source.path, driver="GTiff", GEOREF_SOURCES=georeferencing)
        memory = rasterio.MemoryFile(source.read())
        dataset = memory.open(driver="GTiff", GEOREF_SOURCES=georeferencing)
        dataset.memory = memory  # the bytes must live as long as the dataset
        return dataset


def _check(name: str, dataset: rasterio.DatasetReader) -> None:
    if dataset.tags(ns="OVERVIEWS"):
        raise InputError(f"{name} refers to another file for its overviews. Save it as a plain GeoTIFF.")
    if dataset.transform.is_identity:
        raise InputError(
            f"{name} is a TIFF with no position on the earth. Save it as a GeoTIFF with its CRS."
        )
    if "complex" in dataset.dtypes[0]:
        raise InputError(f"{name} holds complex numbers, which are not heights, people or classes.")
    rows, cols = dataset.block_shapes[0]
    if rows * cols * dataset.count * np.dtype(dataset.dtypes[0]).itemsize > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks in pieces of more than {limits.MAX_UNPACKED_BYTES // limits.MIB} MiB. "
            "Save it as a tiled GeoTIFF."
        )


def _reader(source: Source, scale: float, offset: float) -> Reader:
    with _without_sidecars(source):
        dataset = _open(source, "NONE")  # looking up the CRS is most of the time that opening takes

    def read(window: Window, shape: tuple[int, int]) -> NDArray[np.float32]:
        with _without_sidecars(source), np.errstate(over="ignore", invalid="ignore"):
            values = dataset.read(1, window=window, out_shape=shape, out_dtype="float32")
            values[dataset.read_masks(1, window=window, out_shape=shape) == 0] = np.nan
            return values * np.float32(scale) + np.float32(offset)

    return read
