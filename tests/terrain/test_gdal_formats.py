"""DTED, BIL, IMG, NetCDF, XYZ and world files: they read as GeoTIFF does, and lead to no other file."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from affine import Affine

from engine.errors import InputError
from engine.terrain.sources import links
from engine.terrain.sources.tile import Source
from tests.terrain.rasters import error_m, plain_tif, sampled, study_of, surface, write_tif
from tests.terrain.test_safety import vrt

UTM = "EPSG:31983"
FORMATS = {
    "a.bil": ("EHdr", {}),
    "a.flt": ("EHdr", {}),
    "envi.bil": ("ENVI", {}),
    "a.img": ("HFA", {"COMPRESSED": "YES"}),
    "a.nc": ("netCDF", {}),
    "four.nc": ("netCDF", {"FORMAT": "NC4", "COMPRESS": "DEFLATE"}),
    "a.xyz": ("XYZ", {}),
    "a.tif": ("GTiff", {"PROFILE": "BASELINE", "TFW": "YES"}),
}


def converted(tmp_path, name, crs="EPSG:4326", pixel=1 / 1200, size=130, **more):
    """The surface in the format of `name`, with its sidecars, in a folder of its own."""
    driver, options = FORMATS[name]
    path = tmp_path / "São & João" / name
    path.parent.mkdir()
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        original = plain_tif(tmp_path / "original.tif", crs, pixel=pixel, size=size)
        rasterio.shutil.copy(original, path, driver, **options, **more)
    return path


def zipped(folder):
    with zipfile.ZipFile(folder.parent / "all.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"dem/{path.name.upper()}")
    return folder.parent / "all.zip"


@pytest.mark.parametrize(("crs", "pixel"), [("EPSG:4326", 1 / 1200), (UTM, 50)])
@pytest.mark.parametrize("name", FORMATS)
def test_each_format_alone_with_its_sidecars_in_a_folder_and_zipped(tmp_path, name, crs, pixel):
    path = converted(tmp_path, name, crs, pixel)
    if crs == UTM and path.suffix in (".xyz", ".tif"):
        with pytest.raises(InputError, match=r"no coordinate system.*\.prj"):
            study_of(path)
        path.with_suffix(".prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    for terrain in (path, sorted(path.parent.iterdir()), path.parent, zipped(path.parent)):
        assert error_m(study_of(terrain).terrain) < 1


def test_dted_has_its_samples_on_the_whole_degrees(tmp_path):
    steps = np.linspace(0, 1, 1201)
    values = surface(-44 + steps[None, :], -22 - steps[:, None]).round().astype(np.int16)
    transform = Affine(1 / 1200, 0, -44 - 1 / 2400, 0, -1 / 1200, -22 + 1 / 2400)
    path = tmp_path / "s23_w044_3arc_v2.dt1"
    rasterio.shutil.copy(write_tif(tmp_path / "a.tif", values, transform), path, "DTED")
    terrain = study_of(path).terrain
    assert error_m(terrain) < 1 and terrain.surface_model


def test_a_bil_as_the_usgs_wrote_it(tmp_path):
    values, transform = sampled()
    (values - 700).round().astype(">i2").tofile(tmp_path / "A.DEM")
    west, north = transform * (0.5, 0.5)
    (tmp_path / "A.HDR").write_text(
        f"BYTEORDER M\r\nLAYOUT BIL\r\nNROWS 200\r\nNCOLS 200\r\nNBITS 16\r\nULXMAP {west}\r\n"
        f"ULYMAP {north}\r\nXDIM {1 / 1200}\r\nYDIM {1 / 1200}\r\n"
    )
    (tmp_path / "A.PRJ").write_text(
        "Projection GEOGRAPHIC\nDatum WGS84\nZunits METERS\nUnits DD\nParameters\n"
    )
    assert error_m(study_of(tmp_path).terrain) == pytest.approx(700, abs=1)


def netcdf(path, attributes=None, **grids):
    _, transform = sampled()
    lon, lat = transform * (np.arange(200) + 0.5, np.arange(200) + 0.5)
    coords = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    mapping = {"grid_mapping": "crs"} if attributes else {}
    variables = {name: (("lat", "lon"), values, mapping) for name, values in grids.items()}
    xr.Dataset(variables | {"crs": ((), 0, attributes)}, coords).to_netcdf(path, engine="scipy")
    return path


def test_of_several_netcdf_grids_the_heights_are_taken_or_none(tmp_path):
    values, _ = sampled()
    assert error_m(study_of(netcdf(tmp_path / "a.nc", count=values * 0, elevation=values)).terrain) < 1
    with pytest.raises(InputError, match=r"several grids \(first, second\)"):
        study_of(netcdf(tmp_path / "b.nc", first=values, second=values))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: ("x,y,z\n" + text.replace(" ", ",")).replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", ";").replace(".", ",").encode(),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: "\n".join(sorted(text.splitlines(), key=lambda line: float(line.split()[1]))).encode(),
    ],
)
def test_xyz_as_people_save_it(tmp_path, save):
    path = converted(tmp_path, "a.xyz")
    path.write_bytes(save(path.read_text()))
    assert error_m(study_of(path).terrain) < 1


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("a.bil", lambda path: path.with_suffix(".hdr").unlink(), r"a\.bil needs its \.hdr"),
        ("a.bil", lambda path: path.write_bytes(path.read_bytes()[:-500]), r"a\.bil is cut short"),
        ("a.img", lambda path: path.write_bytes(path.read_bytes()[:500]), r"a\.img is damaged"),
        ("a.nc", lambda path: path.write_bytes(path.read_bytes()[:40_000]), r"a\.nc is damaged"),
        ("four.nc", lambda path: path.write_bytes(path.read_bytes()[:20_000]), r"four\.nc is damaged"),
        ("a.tif", lambda path: path.with_suffix(".tfw").unlink(), r"a\.tif has no position.*world file"),
        ("a.tif", lambda path: path.with_suffix(".tfw").write_text("1\n0\n"), r"a\.tfw is no world file"),
        (
            "a.xyz",
            lambda path: path.write_text("1 5 3\n7.3 2 3\n2.1 9 4\n4 4.4 1\n"),
            r"a\.xyz is no XYZ grid",
        ),
    ],
)
def test_a_spoilt_file_is_named_with_its_cause(tmp_path, name, spoil, cause):
    spoil(path := converted(tmp_path, name))
    with pytest.raises(InputError, match=cause):
        study_of(path)


@pytest.mark.parametrize("name", ["a.bil", "a.img", "a.nc", "a.xyz", "a.tif"])
def test_a_vrt_is_refused_under_each_name_and_ignored_as_a_sidecar(tmp_path, name):
    path = converted(tmp_path, name, pixel=1 / 6000, size=320)
    other = write_tif(tmp_path / "other.tif", np.zeros((1000, 1000), np.uint8), sampled()[1])
    Path(f"{path}.ovr").write_text(vrt(other, 160))
    Path(f"{path}.msk").write_text(vrt(other, 320))
    Path(f"{path}.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>0</Scale></PAMRasterBand></PAMDataset>'
    )
    terrain = study_of(sorted(path.parent.iterdir()), resolution_m=160, margin_m=0).terrain
    assert error_m(terrain) < 5
    path.write_text(vrt(other))
    with pytest.raises(InputError, match=r"is not a GeoTIFF.*VRT"):
        study_of(path)


def test_an_img_with_a_spill_file_is_refused(tmp_path):
    rasterio.shutil.copy(plain_tif(tmp_path / "a.tif"), tmp_path / "a.img", "HFA", USE_SPILL="YES")
    assert (tmp_path / "a.ige").exists()
    with pytest.raises(InputError, match=r"a\.img refers to another file"):
        study_of(tmp_path / "a.img")


def test_the_pyramids_that_an_img_names_are_not_read(tmp_path):
    path = converted(tmp_path, "a.img", pixel=1 / 6000, size=320)
    with rasterio.Env(HFA_USE_RRD="YES"), rasterio.open(path, "r+") as dataset:
        values = dataset.read()
        dataset.write(values * 0)
        dataset.build_overviews([2])
        dataset.write(values)
    with rasterio.open(path) as unguarded:
        assert path.with_suffix(".rrd").exists() and not unguarded.read(1, out_shape=(160, 160)).any()
    assert links.img_link_spans(Source(path, (0, 0)))
    assert error_m(study_of(path, resolution_m=160, margin_m=0).terrain) < 5


@pytest.mark.parametrize("kind", ["link", "dense_link", "storage", "virtual"])
def test_a_netcdf_that_names_another_file_is_refused(tmp_path, monkeypatch, kind):
    """Each file was written with h5py, and takes its variable z from other.nc in one of HDF5's ways."""
    content = gzip.decompress((Path(__file__).parent / "data" / f"external_{kind}.nc.gz").read_bytes())
    assert b"other.nc" in content
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.nc").write_bytes(content)
    with pytest.raises(InputError, match=r"a\.nc .*to another file"):
        study_of(tmp_path / "a.nc")


def test_heights_that_look_like_the_start_of_a_link_pass(tmp_path):
    heights = np.random.default_rng(1).choice([2048, 2049, 2112, 2100], 100_000).astype("<i2").tobytes()
    assert b"\x01\x08\x40" in heights
    links.check_netcdf("a.nc", converted(tmp_path, "four.nc").read_bytes() + heights)


def test_a_netcdf_s_crs_names_no_file(tmp_path):
    attributes = {"grid_mapping_name": "latitude_longitude", "proj4": f"+init={tmp_path}/definitions:1"}
    with pytest.raises(InputError, match="refers to another file"):
        study_of(netcdf(tmp_path / "a.nc", attributes, z=sampled()[0]))
