"""A raster cannot lead the reader to another file, and an archive cannot flood it."""

import gzip
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine

from engine import limits
from engine.errors import InputError
from tests.terrain.rasters import error_m, plain_tif, sampled, study_of, write_tif


def vrt(target, size=200):
    """A VRT that GDAL would read `target` through."""
    transform = ", ".join(map(str, sampled()[1].to_gdal()))
    return (
        f'<VRTDataset rasterXSize="{size}" rasterYSize="{size}"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>{transform}</GeoTransform>"
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        f'<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>{target}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )


@pytest.fixture
def other(tmp_path):
    return write_tif(tmp_path / "other.tif", np.zeros((1000, 1000), np.uint8), sampled()[1])


@pytest.mark.parametrize("role", ["terrain", "population", "land_cover", "sea"])
def test_a_vrt_renamed_tif_is_refused(tmp_path, other, role):
    (tmp_path / "upload.tif").write_text(vrt(other))
    with rasterio.open(tmp_path / "upload.tif") as unguarded:
        assert unguarded.driver == "VRT"
    with pytest.raises(InputError, match=r"upload\.tif is not a GeoTIFF.*VRT"):
        study_of(**{"terrain": plain_tif(tmp_path / "dem.tif"), role: tmp_path / "upload.tif"})


@pytest.mark.parametrize("suffix", [".ovr", ".msk", ".aux.xml"])
def test_sidecars_are_not_read(tmp_path, other, suffix):
    path = plain_tif(tmp_path / "a.tif", pixel=1 / 12_000, size=800)
    sidecars = {
        ".ovr": vrt(other, 400),
        ".msk": vrt(other, 800),
        ".aux.xml": '<PAMDataset><PAMRasterBand band="1"><Scale>0</Scale></PAMRasterBand></PAMDataset>',
    }
    (tmp_path / f"a.tif{suffix}").write_text(sidecars[suffix])
    with rasterio.open(path) as unguarded:
        assert not (
            unguarded.read(1, out_shape=(400, 400), masked=True).filled(0) * unguarded.scales[0]
        ).any()
    assert error_m(study_of(path, resolution_m=120).terrain) < 3


def test_a_tiff_that_names_its_overview_file_is_refused(tmp_path, other):
    path = plain_tif(tmp_path / "a.tif")
    with rasterio.open(path, "r+") as dataset:
        dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    with pytest.raises(InputError, match="refers to another file"):
        study_of(path)


def test_a_prj_is_a_definition_and_never_a_path(tmp_path):
    (tmp_path / "a.asc").write_text("ncols 1\nnrows 1\nxllcorner -44\nyllcorner -23\ncellsize 1\n5\n")
    wkt = pyproj.CRS(4326).to_wkt("WKT1_GDAL")
    (tmp_path / "crs.txt").write_text(wkt)
    with_grid = wkt[:-1] + f',EXTENSION["PROJ4","+proj=longlat +ellps=WGS84 +nadgrids={tmp_path}/shift.gsb"]]'
    for text, cause in ((str(tmp_path / "crs.txt"), "not understood"), (with_grid, "refers to another file")):
        (tmp_path / "a.prj").write_text(text)
        with pytest.raises(InputError, match=cause):
            study_of(tmp_path / "a.asc")


def test_archives_and_blocks_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MIB)
    data = bytes(2 * 1201**2)
    (tmp_path / "S23W044.hgt.gz").write_bytes(gzip.compress(data))
    with zipfile.ZipFile(tmp_path / "S23W044.hgt.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("S23W044.hgt", data)
    one_strip = {"compress": "deflate", "blockysize": 1000}
    write_tif(
        tmp_path / "a.tif", np.zeros((1000, 1000)), Affine(0.001, 0, -44, 0, -0.001, -22), options=one_strip
    )
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=f"{path.name} unpacks"):
            study_of(path)


def test_a_zip_member_outside_the_archive_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../S23W044.hgt", b"")
    with pytest.raises(InputError, match="outside the archive"):
        study_of(tmp_path / "a.zip")
