import csv
import io

import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from engine.io.antennas import msi_text
from engine.io.sites import read_sites
from engine.radio.antennas import BUILT_IN, Pattern
from engine.sites import Site
from engine.text.encodings import guard_cell
from tests.readers.samples import WEST, geojson, kml, kml_polygon, layer, placemark, workbook, write, zipped

CLEAN = "name,lat,lon,eirp_w,height_m\nSão João,-22.7125,-43.555,1500.5,30\nTrês,-22.69,-43.6,10,45.5\n"
SITES = (Site("São João", -22.7125, -43.555, 1500.5, 30), Site("Três", -22.69, -43.6, 10, 45.5))
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [
    ["name", "lat", "lon", "eirp_w", "height_m"],
    *([s.name, s.lat, s.lon, s.eirp_w, s.height_m] for s in SITES),
]
MINE = Pattern("Maker X/1", (0.0, -3.0, -20.0, -3.0), (-20.0, 0.0, -20.0))


@pytest.fixture
def read(tmp_path):
    return lambda text, encoding="utf-8", **options: read_sites(
        write(tmp_path / "towers.csv", text, encoding), **options
    )


@pytest.fixture
def one(read):
    """The site of a file with these further headings and cells."""
    return lambda headings, cells, **options: read(
        f"name;lat;lon;{headings}\nA;-22.7;-43.5;{cells}\n", **options
    )[0]


def test_every_column(one):
    headings = "eirp_w;height_m;delay_us;antenna;azimuth_deg;tilt_deg;cost;ground_m;coverage"
    wanted = Site("A", -22.7, -43.5, 10, 40, -1.5, BUILT_IN["panel"], 120, 2, 0)
    assert one(headings, "10;40;-1.5;panel;120;2;0;812;0.4") == wanted
    assert one(headings, ";n/a;-") == Site("A", -22.7, -43.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le", "cp850", "mac-roman"])
def test_encodings(read, encoding):
    assert read(SEMICOLONS.replace("\n", "\r\n"), encoding) == SITES


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", " , ").replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\r\n"),
        CLEAN.replace("-", "−").replace("Três", "Três\0\0") + "\x1a",
        CLEAN.replace("1500.5", '"1,500.50"'),
        CLEAN.replace("-22.7125", '"-22,7125"'),
        CLEAN.replace("name,lat,lon", " NAME ,Latitude (°),LONG."),
        CLEAN.replace("name,lat,lon,eirp_w,height_m", "siteName,Y,X,eirpW,AntennaHeight"),
        CLEAN.replace("Três", "\n,,,,\nname,lat,lon,eirp_w,height_m\nTrês"),
        CLEAN.replace("eirp_w,height_m", "EIRP,Height\n,deg,deg,W,m"),
        CLEAN + "Total,-45.4025,-87.155,1510.5,75.5\n",
        CLEAN + "\nTotal,,,1510.5\nSource: survey of 2024\n",
        "Towers, with latitude and longitude\nCoordinates,WGS 84\n\n" + CLEAN,
        "sep=;\nTorres, 2024;;;;\n;;;;\n" + SEMICOLONS.replace("1500,5", "1.500,5"),
        "".join(f";{line}\n" for line in SEMICOLONS.splitlines()),
    ],
    ids=lambda text: "",
)
def test_a_file_as_people_save_it(read, text):
    assert read(text) == SITES


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n22°42'45\"S,43°33'18\"W",
        'lat,lon\n"22°42\'45""S","43°33\'18""W"',
        'lat,lon\n"22°42\'45"S","43°33\'18"W"',
        "Latitude;Longitude\n22º 42,75' S;43º 33,3' O",
        "lon lat\n-43.555   -22.7125",
        "Latitude (S),Longitude (°W)\n22.7125,43.555",
        "Latitude (N/S),Longitude (W negative)\n-22.7125,316.445",
        "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n22,42,45,S,43,33,18,W",
        "Latitude,N/S,Longitude,L/O\n22.7125,S,43.555,O",
        "Latitude,Min,Seg,Longitude,Min,Seg\n-22,42,45,-43,33,18",
        "Latitude,,,Longitude,,\ngraus,min,seg,graus,min,seg\n-22,42,45,-43,33,18",
        "Lat (DMS),Lon (DMS),Lat (decimal),Lon (decimal)\n22 42 45 S,43 33 18 W,-22.7125,-43.555",
        'Coordenadas,Obs\n"-22.7125, -43.555",x',
        "WKT,id\nPOINT (-43.555 -22.7125),S1",
    ],
)
def test_positions(read, text):
    (site,) = read(text)
    assert (site.name, site.lat, site.lon) == ("S1", pytest.approx(-22.7125), pytest.approx(-43.555))


@pytest.mark.parametrize(
    ("headings", "cells", "watts"),
    [
        ("ERP (kW)", "1", 1640.59),
        ("Potência Erp (K W)", "1", 1640.59),
        ("POTENCIA E.I.R.P. [dBW]", "30", 1000),
        ("eirp_dbm", "40,000", 10),
        ("ERPmax (kW)", "1", 1640.59),
        ("ERPkW", "1", 1640.59),
        ("Power", "1 kW ERP", 1640.59),
        ("ERP/EIRP", "1 kW ERP", 1640.59),
        ("EIRP", "40dBm", 10),
        ("eirp_w", "2 kW", 2000),
        ("Potência;Unidade;Tipo", "1;kW;ERP", 1640.59),
        ("Power (kW);ERP/EIRP", "1;EIRP", 1000),
        ("Potência do transmissor (W);ERP (W)", "100;1000", 1640.59),
        ("ERP (kW);EIRP (W)", ";1640.59", 1640.59),
    ],
)
def test_power(one, headings, cells, watts):
    assert one(headings, cells).eirp_w == pytest.approx(watts, rel=1e-5)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("ERP", "10", "has no unit"),
        ("ERP (dB)", "10", "has no unit"),
        ("Potência (kW)", "10", "ERP or EIRP"),
        ("Power", "10 W", "ERP or EIRP"),
        ("Potência nominal", "10", "no unit.*and.*ERP or EIRP"),
        ("ERP (kW);EIRP (kW)", "1;1", "disagree"),
        ("eirp_w", "10 hp", "not a power"),
        ("eirp_w", "0", "above zero"),
        ("height_m", "tall", "column 'height_m': 'tall' is not a number"),
        ("height_m", "30-40", "not a number"),
        ("height_m", "#DIV/0!", "not a number"),
        ("height_m", "-5", "height_m must be from"),
        ("Antenna height (m AMSL)", "850", "above sea level"),
        ("antenna", "K733", "no antenna 'K733'.*'panel'"),
    ],
)
def test_unusable_cell(one, headings, cells, cause):
    with pytest.raises(InputError, match=rf"^towers\.csv: line 2: .*{cause}"):
        one(headings, cells)


@pytest.mark.parametrize(
    ("headings", "cells", "height_m"),
    [
        ("Altura da torre (m)", "40", 40),
        ("Height above ground (m)", "40", 40),
        ("Altura acima do solo", "40 m", 40),
        ("Altura da antena principal (m)", "40", 40),
        ("Mast height (ft)", "100", 30.48),
        ("height_m", "100 ft", 30.48),
        ("Tower height;Antenna height;Ground height", "60;40;800", 40),
        ("Cota da base;HCI (m)", "800;40", 40),
        ("Altitude;Elevation (m);ground_m;Altura do terreno;Height ASL;Site height;z", "8;8;8;8;8;8;8", None),
        ("Altura da base da torre;Rx antenna height;Effective antenna height", "8;8;8", None),
    ],
)
def test_height_is_above_the_ground(one, headings, cells, height_m):
    assert one(headings, cells).height_m == pytest.approx(height_m)


def test_headings_that_only_look_alike_are_ignored(one):
    assert one("Power supply;ERP code;Cost centre;Antenna gain", "grid;17;4;9") == Site("A", -22.7, -43.5)


def test_portuguese_headings(one):
    site = one("Atraso (ms);Azimute (°);Inclinação;Custo (R$);Antena", "0,02;120°;1,5;R$ 1.200,50;Panel")
    assert site == Site("A", -22.7, -43.5, None, None, 20, BUILT_IN["panel"], 120, 1.5, 1200.5)
    assert one("Atraso (µs);Tilt elétrico;Tilt mecânico", "7;1;2") == Site(
        "A", -22.7, -43.5, delay_us=7, tilt_deg=3
    )


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("lat;lon;cost\n-22,7;-43,5;1.234", 1234),
        ("lat;lon;cost\n-22,7;-43,5;1,234", 1.234),
        ("lat;lon;cost\n-22.7;-43.5;1.234", 1.234),
        ('lat,lon,cost\n-22.7,-43.5,"1,234"', 1234),
        ("lat,lon,cost\n-22,-43,1.234", 1.234),
        ("lat;lon;cost\n-22.7;-43.5;1.234\n-22.7;-43.5;1.234.000", 1234),
    ],
)
def test_the_file_settles_an_ambiguous_number(read, text, cost):
    assert read(text)[0].cost == cost


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat;lon;cost\n\n-22;-43;1.234", r"line 3: column 'cost': '1\.234' can mean 1\.234 or 1234\. Write"),
        ("lat;lon;height;cost\n-22.7;-43.5;30,5;1,234", "can mean"),
        ("name,lat,lon\nA,-22,7,-43,5", "Line 2 has more cells"),
        ("Latitude,,Longitude,\n-22,42,-43,33", "Line 2 has more cells"),
        ("name,lat,lon\nA,1.5,2.5\nB,,", "line 3: It has no latitude"),
        ("name,lat,lon\nB,,\nA,1.5,2.5", "line 2: It has no latitude"),
        ('name,lat,lon\n"A,1.5,2.5\nB,1.5,2.5\n', "Line 2 opens a quote"),
        ("name,lat,lon\nA,139.7,35.7", "swapped"),
        ("name,lat,lon\nA,43°33'W,22°42'S", "swapped"),
        ("name,Easting,Northing\nA,648000,7487000", "projected"),
        ("A,-22.7,-43.5", "row of headings"),
        ("name,lat,lon\n", "no sites"),
        ("", "empty"),
        ("%PDF\0\0\1", "not text"),
    ],
)
def test_unusable_file(read, text, cause):
    with pytest.raises(InputError, match=rf"^towers\.csv.*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("-22.7,-43.5\n-43.55,-22.7", "line 3.*swapped"),
        ("22.7,43.5", "minus sign"),
        ("-22.7,43.5", "minus sign"),
    ],
)
def test_the_region_shows_up_mistakes_that_are_in_range(read, rows, cause):
    assert read(f"lat,lon\n{rows}")
    with pytest.raises(InputError, match=cause):
        read(f"lat,lon\n{rows}", near=WEST)


def test_far_sites_are_no_mistake(read):
    assert len(read("lat,lon\n-22.7,-43.5\n-3.1,-60.0\n22.7,-43.5", near=WEST)) == 3
    assert read("lat,lon\n45.2,45.9", near=shapely.box(45, 45, 46, 46))
    assert read("lat,lon\n-16.5,-179.9", near=shapely.box(179.5, -17, 180.5, -16))


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(st.text("='+-@\t\r\n ,;\"#ã\xa0A1", min_size=1))
@example("Total")
@example("n/a")
@example("007")
@example("<b>A</b>")
def test_any_name_reads_back(tmp_path_factory, name):
    folder, text = tmp_path_factory.mktemp("names"), io.StringIO()
    csv.writer(text).writerows([("name", "lat", "lon"), ("A", 1, 2), ("B", 3, 4), (guard_cell(name), 5, 6)])
    assert read_sites(write(folder / "a.csv", text.getvalue()))[-1].name == name
    assert (
        read_sites(write(folder / "a.json", geojson((shapely.Point(1, 2), {"name": name}))))[0].name == name
    )


def test_workbook(tmp_path):
    rows = [["Torres de 2024"], [], *([None, *row] for row in ROWS)]
    rows[-1][2] = "-22,69"
    assert read_sites(workbook(tmp_path / "a.xlsx", notes=[["Read me"]], towers=rows)) == SITES
    assert read_sites(workbook(tmp_path / "b.xlsx", a=[ROWS[0], [101, 0, 0]])) == (Site("101", 0, 0),)


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"old": ROWS, "new": ROWS}, "Several sheets.*'old', 'new'"),
        ({"a": [ROWS[0], ["A", 1, 2, "=2*5"]]}, "row 2.*no stored result"),
        ({"a": [["nothing"]]}, "row of headings"),
    ],
)
def test_unusable_workbook(tmp_path, sheets, cause):
    with pytest.raises(InputError, match=cause):
        read_sites(workbook(tmp_path / "a.xlsx", **sheets))


def test_map_formats(tmp_path):
    points = [shapely.Point(site.lon, site.lat, 812) for site in SITES]
    details = [{"Nome": site.name, "EIRP (W)": site.eirp_w, "altura": site.height_m} for site in SITES]
    text = kml(
        placemark(kml_polygon(WEST), "Licence area"),
        *(
            placemark(
                f'<ExtendedData><Data name="eirp_w"><value>{site.eirp_w}</value></Data><SchemaData>'
                f'<SimpleData name="height_m">{site.height_m}</SimpleData></SchemaData></ExtendedData>'
                f"<Point><coordinates>{site.lon},{site.lat},812</coordinates></Point>",
                f"<![CDATA[{site.name}]]>",
            )
            for site in SITES
        ),
    )
    for path in (
        write(tmp_path / "a.kml", text),
        zipped(tmp_path / "a.kmz", {"doc.kml": text}),
        write(tmp_path / "a.geojson", geojson((WEST, {}), *zip(points, details, strict=True))),
        layer(tmp_path / "a.gpkg", points, {key: [each[key] for each in details] for key in details[0]}),
    ):
        assert read_sites(path) == SITES


def test_a_point_s_altitude_is_not_a_height(tmp_path):
    path = write(
        tmp_path / "a.kml", kml(placemark("<Point><coordinates>-43.5,-22.7,812</coordinates></Point>"))
    )
    assert read_sites(path) == (Site("S1", -22.7, -43.5),)


def test_a_region_is_not_a_list_of_sites(tmp_path):
    with pytest.raises(InputError, match="sites are points"):
        read_sites(write(tmp_path / "a.geojson", geojson((WEST, {}))))


@pytest.mark.parametrize("cell", ["antennas/panel.msi", "antennas\\panel.msi", "antennas/panel"])
def test_a_pattern_file_beside_the_list(tmp_path, one, cell):
    (tmp_path / "antennas").mkdir()
    write(tmp_path / "antennas" / "panel.msi", msi_text(MINE))
    assert one("antenna", cell).antenna == MINE
    with pytest.raises(InputError, match="Upload its pattern file"):
        one("antenna", cell, beside=False)


@pytest.mark.parametrize("cell", ["x1.pln", "X1", "antennas/x1.msi", "maker x/1", "antennas/Maker X-1.msi"])
def test_an_uploaded_pattern(one, cell):
    assert one("antenna", cell, antennas={"x1.pln": MINE}, beside=False).antenna == MINE
