"""Equipment, buildable ground, every cell, and lists that need the user's word."""

import json
import zipfile

import numpy as np
import pytest
import shapely

import engine

ROAD = shapely.LineString([(-43.63, -22.705), (-43.57, -22.695)])


@pytest.fixture(scope="module", autouse=True)
def more_files(files):
    (files / "kinds.csv").write_text("name,eirp_w,height_m,cost\n<Small>,0.1,15,10\n=Large,1,30,35\n")
    (files / "incomplete.csv").write_text("name,eirp_w,height_m,cost\nSmall,0.1,,10\n")
    (files / "road.geojson").write_text(json.dumps(shapely.geometry.mapping(ROAD)))
    (files / "far-point.csv").write_text("name,lat,lon\nFar,-22.2,-43.6\n")
    (files / "register.csv").write_text(
        "Site,Ch,Lat,Lon,Output,Ae Ht (masl),Owner\n"
        "A,22,-22.69,-43.62,0.001,320,X\nB,23,-22.71,-43.58,0.001,320,Y\nC,22,,,0.001,320,Z\n"
    )


def test_equipment_within_a_budget_goes_into_every_export(sfn_json, tmp_path):
    found = sfn_json("plan HERE --equipment kinds.csv --budget 55 --out", tmp_path)
    costs = {"<Small>": 10, "=Large": 35}
    assert found["cost"] == sum(costs[site["equipment"]] for site in found["sites"]) <= found["budget"] == 55
    frontier = np.array([(entry["cost"], entry["coverage"]) for entry in found["by_cost"]])
    assert len(frontier) > 2
    assert (np.diff(frontier, axis=0) > 0).all()
    kinds = [site["equipment"] for site in found["sites"]]
    assert [site.equipment for site in engine.read_sites(tmp_path / "sites.csv")] == kinds
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Coverage against cost" in report
    assert "Search area" in report
    assert "<Small>" not in report
    with zipfile.ZipFile(tmp_path / "coverage.kmz") as kmz:
        assert kmz.read("doc.kml").decode().count("Search area of ") == len(kinds)
    reopened = sfn_json("evaluate --project", tmp_path / "project.sfn")
    assert {
        key: reopened[key] for key in ("cost", "budget", "by_cost", "bound_scope")
    }.items() <= found.items()


def test_only_a_bound_over_all_sites_is_shown(sfn, sfn_json):
    for more, scope in (
        ("", "shortlist"),
        ("--exhaustive", "every cell"),
        ("--candidates towers.csv", "towers"),
    ):
        assert sfn_json(f"plan HERE --stations 2 {more}")["bound_scope"] == scope
        assert ("Upper bound" in sfn(f"plan HERE --stations 2 {more}").stdout) == (scope != "shortlist")


def test_new_stations_stay_near_the_road(sfn_json):
    sites = sfn_json("plan HERE --stations 2 --near road.geojson --within 200 --max-slope 20")["sites"]
    assert all(ROAD.distance(shapely.Point(site["lon"], site["lat"])) < 200 / 102_000 for site in sites)


def test_a_register_is_read_as_the_user_says(sfn_json):
    found = sfn_json("plan HERE --stations 1 --candidates register.csv --rows ch=22 --column Output=erp:kW")
    ((site,), notices) = found["sites"], " ".join(found["notices"])
    assert (site["name"], site["eirp_w"]) == ("A", pytest.approx(1.6406, abs=1e-4))
    assert site["height_m"] + site["ground_m"] == pytest.approx(320, abs=10)
    assert "'Owner'" in notices
    assert "line 4" in notices


@pytest.mark.parametrize(("cell_m", "noticed"), [(150, False), (400, True)])
def test_cells_much_coarser_than_the_terrain_get_a_notice(sfn_json, cell_m, noticed):
    notices = sfn_json(f"evaluate HERE --sites sites.csv --resolution {cell_m}")["notices"]
    assert any("much coarser than the terrain" in notice for notice in notices) == noticed


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("plan HERE --equipment kinds.csv --budget 5", "too small for one station"),
        ("plan HERE --equipment kinds.csv --budget 50 --target 90%", "exclude each other"),
        ("plan HERE --equipment incomplete.csv", "'Small' has no height"),
        ("plan HERE --near far-point.csv", "--near far-point.csv"),
        ("evaluate HERE --sites register.csv --column Output=erp:kW", "line 4"),
    ],
)
def test_refusals(sfn, line, words):
    result = sfn(line)
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
