import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from engine.coverage.evaluation import evaluate
from engine.io.exports import write_exports
from engine.io.sites import read_sites
from engine.planners.step import Plan
from tests.exports.cases import LOPSIDED, full_project, plain_project

LISTS = ["sites.csv", "sites.geojson"]
NAMES = ("=1+1", "<b>A</b>", '-5; "x", y', "São João 東京", "007", "'quoted")


@pytest.mark.parametrize("name", LISTS)
def test_a_list_reads_back_to_the_same_figures_under_other_defaults(tmp_path, name):
    project = full_project()
    paths = write_exports(project, tmp_path, [name])
    assert paths == [tmp_path / name, tmp_path / "antennas" / "Lopsided 3-4.msi"]
    before = evaluate(project.study, project.plan.sites)
    after = evaluate(project.study.with_settings(eirp_w=999, tx_height_m=5), read_sites(paths[0]))
    np.testing.assert_allclose(after.fields_dbuv_m, before.fields_dbuv_m, atol=1e-4)
    assert (after.coverage, after.sfn_coverage) == (before.coverage, before.sfn_coverage)
    assert [(site.name, site.delay_us, site.cost) for site in after.sites] == [
        ("=1+1", 0, None),
        ("<b>A</b>", 3.5, 1200.5),
        ("Morro d'Água", 0, 900),
    ]


@pytest.mark.parametrize("name", LISTS)
def test_names_and_places_come_back_exactly(tmp_path, name):
    project = plain_project(NAMES)
    sites = read_sites(write_exports(project, tmp_path, [name])[0])
    assert sites == tuple(map(project.study.spelled_out, project.plan.sites))


def test_a_spreadsheet_finds_utf_8_numbers_and_no_formula(tmp_path):
    path = write_exports(plain_project(NAMES), tmp_path, ["sites.csv"])[0]
    assert path.read_bytes().startswith(b"\xef\xbb\xbfname,lat,lon,eirp_w,height_m,")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows][:3] == ["'=1+1", "<b>A</b>", '\'-5; "x", y']
    assert float(rows[0]["lat"]) < 0
    assert (rows[0]["eirp_w"], rows[0]["height_m"], rows[0]["antenna"]) == ("0.5", "30.0", "")


def test_geojson_puts_longitude_first(tmp_path):
    project = full_project()
    features = json.loads(write_exports(project, tmp_path, ["sites.geojson"])[0].read_bytes())["features"]
    site = project.plan.sites[1]
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [site.lon, site.lat]}
    assert features[1]["properties"]["antenna"] == "cardioid"


def test_patterns_of_one_name_get_files_of_their_own_inside_the_folder(tmp_path):
    project = plain_project("ABCD")
    patterns = [
        replace(LOPSIDED, name=name, horizontal_db=tuple(np.roll(LOPSIDED.horizontal_db, 10 * turn).tolist()))
        for turn, name in enumerate(("panel", "Panel", "../../up", "panel"))
    ]
    sites = tuple(
        replace(site, antenna=each) for site, each in zip(project.plan.sites, patterns, strict=True)
    )
    paths = write_exports(replace(project, plan=Plan(sites)), tmp_path, LISTS)
    assert len({path.name.casefold() for path in paths[2:]}) == 4
    assert {path.parent for path in paths[2:]} == {tmp_path / "antennas"}
    for site, pattern in zip(read_sites(paths[0]), patterns, strict=True):
        assert site.antenna.horizontal_db == pytest.approx(pattern.horizontal_db)


def test_another_antenna_file_of_that_name_is_kept(tmp_path):
    original = tmp_path / "antennas" / "Lopsided 3-4.msi"
    original.parent.mkdir()
    original.write_text("the maker's file")
    first, again = (write_exports(full_project(), tmp_path, LISTS) for _ in range(2))
    assert first[-1].name == again[-1].name == "Lopsided 3-4-2.msi"
    assert original.read_text() == "the maker's file"
