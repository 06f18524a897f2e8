import gzip
import zipfile

import numpy as np
import pyproj
import pytest
from affine import Affine

from engine.errors import InputError
from tests.terrain.rasters import error_m, plain_tif, sampled, square, study_of, write_hgt, write_tif


@pytest.mark.parametrize(
    ("crs", "pixel", "lon", "lat"),
    [
        ("EPSG:4326", 1 / 1200, -43.6, -22.7),
        ("EPSG:31983", 50, -43.6, -22.7),
        ("EPSG:29193", 50, -43.6, -22.7),  # a datum 60 m from WGS 84
        ("EPSG:4618", 1 / 1200, -43.6, -22.7),
        ("EPSG:3857", 60, -43.6, -22.7),
        ("ESRI:54009", 60, -43.6, -22.7),
        ("EPSG:3035", 50, 10.0, 50.0),  # northing first
        ("EPSG:2274", 150, -84.2, 36.6),  # laid out in feet
        ("EPSG:32760", 50, 180.0, -16.8),
        ("EPSG:3413", 50, -50.0, 70.0),
        ("EPSG:3413", 50, 0.0, 70.0),  # turned by 45°
    ],
)
def test_geotiff_in_any_crs(tmp_path, crs, pixel, lon, lat):
    path = plain_tif(tmp_path / "a.tif", crs, pixel=pixel, size=260, lon=lon, lat=lat)
    terrain = study_of(path, square(lon, lat)).terrain
    assert error_m(terrain) < 1
    assert terrain.known.all() and terrain.voids_filled == 0
    averaged = study_of(path, square(lon, lat), resolution_m=150).terrain
    assert error_m(averaged) < 4 and averaged.voids_filled == 0


def test_scale_and_offset(tmp_path):
    values, transform = sampled()
    packed = np.round((values - 200) * 10).astype(np.uint16)
    assert (
        error_m(study_of(write_tif(tmp_path / "a.tif", packed, transform, scales=0.1, offsets=200)).terrain)
        < 1
    )


@pytest.mark.parametrize("unit", ["ft", "feet", "Foot", "US survey foot", "ftUS"])
def test_heights_in_feet(tmp_path, unit):
    values, transform = sampled()
    assert (
        error_m(study_of(write_tif(tmp_path / "a.tif", values / 0.3048, transform, units=unit)).terrain) < 1
    )


def test_feet_from_the_vertical_crs(tmp_path):
    values, transform = sampled("EPSG:2274", 150, lon=-84.2, lat=36.6)
    path = write_tif(tmp_path / "a.tif", values / 0.3048, transform, "EPSG:2274+6360")
    assert error_m(study_of(path, square(-84.2, 36.6)).terrain) < 1


def test_a_raster_in_feet_with_no_height_unit_is_remarked_on(tmp_path):
    path = plain_tif(tmp_path / "a.tif", "EPSG:2274", pixel=150, lon=-84.2, lat=36.6)
    assert "taken as metres" in study_of(path, square(-84.2, 36.6)).terrain.credits[-1]


def test_pixel_is_point(tmp_path):
    path = write_tif(tmp_path / "a.tif", *sampled(), tags={"AREA_OR_POINT": "Point"})
    assert error_m(study_of(path).terrain) < 1


def test_south_up_and_transposed(tmp_path):
    values, (a, _, c, _, e, f, *_) = sampled()
    south_up = write_tif(tmp_path / "a.tif", values[::-1], Affine(a, 0, c, 0, -e, f + 200 * e))
    transposed = write_tif(tmp_path / "b.tif", values.T, Affine(0, a, c, e, 0, f))
    assert error_m(study_of(south_up).terrain) < 1
    assert error_m(study_of(transposed).terrain) < 1


def test_longitudes_from_0_to_360(tmp_path):
    values, (a, _, c, _, e, f, *_) = sampled()
    assert (
        error_m(study_of(write_tif(tmp_path / "a.tif", values, Affine(a, 0, c + 360, 0, e, f))).terrain) < 1
    )


@pytest.mark.parametrize(
    ("south", "west", "side"), [(-23, -44, 1201), (46, 7, 3601), (-1, -1, 1201), (0, 0, 1201)]
)
def test_hgt_in_each_hemisphere(tmp_path, south, west, side):
    terrain = study_of(write_hgt(tmp_path, south, west, side), square(west + 0.3, south + 0.6)).terrain
    assert error_m(terrain) < 1
    assert terrain.surface_model


def test_packed_and_renamed_files_read_alike(tmp_path):
    plain = write_hgt(tmp_path, -23, -44)
    expected, data = study_of(plain).terrain.height_m, plain.read_bytes()
    (tmp_path / "s23w044.HGT.gz").write_bytes(gzip.compress(data, 1))
    (tmp_path / "s23w044 (1).hgt").write_bytes(data)
    for name, member in (("S23W044.SRTMGL3.hgt.zip", "S23W044.hgt"), ("tiles.zip", "F23/s23w044.hgt")):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, data)
            archive.writestr("__MACOSX/._S23W044.hgt", "shadow")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(study_of(path).terrain.height_m, expected)


def test_geotiff_in_a_zip_or_under_any_name(tmp_path):
    path = plain_tif(tmp_path / "a.tif")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "dem/a.tif")
    assert error_m(study_of(tmp_path / "a.zip").terrain) < 1
    assert error_m(study_of(path.rename(tmp_path / "São João! 100%.dat")).terrain) < 1


def ascii_grid(crs="EPSG:4326", pixel=1 / 1200, centre=False):
    values, transform = sampled(crs, pixel, 130)
    word, half = ("center", pixel / 2) if centre else ("corner", 0)
    values[60, 60] = -1
    return (
        "ncols 130\nnrows 130\n"
        f"xll{word} {transform.c + half}\nyll{word} {transform.f - 130 * pixel + half}\n"
        f"cellsize {pixel}\nNODATA_value -1\n"
        + "".join(" ".join(f"{v:.2f}" for v in row) + "\n" for row in values)
    )


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.upper().replace(".", ",").encode(),
        lambda text: text.replace(".", ",").replace(" ", ";").encode(),
        lambda text: text.replace(" ", ",").encode(),
        lambda text: ("\n" + text.replace("\n", "  \n\n") + "\x1a").encode(),
        lambda text: ("# Relevo de São João\n" + text).encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
        lambda _: ascii_grid(centre=True).encode(),
    ],
)
def test_ascii_grid_as_people_save_it(tmp_path, save):
    (tmp_path / "a.asc").write_bytes(save(ascii_grid()))
    terrain = study_of(tmp_path / "a.asc").terrain
    assert error_m(terrain) < 10
    assert 1 <= terrain.voids_filled <= 4


def test_projected_ascii_grid_needs_its_prj(tmp_path):
    grid, prj = tmp_path / "a.asc", tmp_path / "a.prj"
    grid.write_text(ascii_grid("EPSG:31983", 50))
    with pytest.raises(InputError, match=r"a\.asc has no coordinate system"):
        study_of(grid)
    prj.write_text(pyproj.CRS(31983).to_wkt("WKT1_ESRI"), "utf-8-sig")
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.write(grid, "x/A.ASC")
        archive.write(prj, "x/a.prj")
    for terrain in (grid, [grid, prj], tmp_path / "both.zip"):
        assert error_m(study_of(terrain).terrain) < 10


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tif", b"", "is empty"),
        ("a.tif", b"<html>Not found</html>", "is not a GeoTIFF"),
        ("a.tif", b"II*\0" + b"\xff" * 50, "damaged"),
        ("a.zip", b"PK\3\4 and no more", "damaged"),
        ("S23W044.hgt.gz", gzip.compress(bytes(10_000))[:30], "damaged"),
        ("S23W044.hgt", bytes(5000), "cut short"),
        ("terrain.hgt", bytes(5000), "south-west corner"),
        ("a.asc", ascii_grid()[:-2000].encode(), "header promises 130 × 130"),
        ("a.asc", ascii_grid().replace("cellsize", "size").encode(), "no cellsize"),
        ("a.asc", ascii_grid().replace("-1.00", "n/a").encode(), "'n/a'"),
        ("a.asc", ascii_grid().replace("nrows 130", "nrows 1e12").encode(), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        study_of(tmp_path / name)


def test_other_unusable_rasters(tmp_path):
    values, transform = sampled("EPSG:31983", 50)
    cut = plain_tif(tmp_path / "cut.tif")
    cut.write_bytes(cut.read_bytes()[:60_000])
    for path, cause in (
        (tmp_path / "nowhere.tif", "no such file"),
        (cut, "damaged"),
        (write_tif(tmp_path / "bare.tif", values, transform, None), "no coordinate system"),
        (write_tif(tmp_path / "wrong.tif", values, transform), "its coordinates are not"),
        (
            write_tif(tmp_path / "map.tif", np.ones((3, 200, 200), np.uint8), transform, "EPSG:31983"),
            "picture",
        ),
    ):
        with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
            study_of(path)
