"""Single paths: ITU-R's validation cases, and the branches that those leave out."""

import csv
import json
import math

import numpy as np
import pytest

from engine.errors import InputError
from engine.propagation.p1812 import field_strength, path


def inputs(length_km=20.0, points=41, **changes):
    """A flat path at sea level."""
    return {
        "frequency_mhz": 600,
        "profile_km": np.linspace(0, length_km, points),
        "profile_m": np.zeros(points),
        "tx_height_m": 30,
        "rx_height_m": 10,
        "tx_lat": 45,
        "rx_lat": 45.1,
        "tx_lon": 5,
        "rx_lon": 5,
    } | changes


def field(*args, **changes):
    return field_strength(**inputs(*args, **changes))


def free_space(length_km, rise_m=20):
    """Eq. 8 and 70."""
    return 106.96 - 20 * math.log10(math.hypot(length_km, rise_m / 1000))


@pytest.fixture(scope="module")
def cases(shared):
    lines = (shared / "p1812" / "validation.jsonl").read_text().splitlines()
    assert len(lines) == 63
    return [json.loads(line) for line in lines]


@pytest.fixture
def steps(monkeypatch):
    """Run `field_strength`, and return the settings, the analysed path and the losses that it used."""
    seen, basic_losses = [], path.basic_losses

    def watch(radio, analysed):
        seen[:] = radio, analysed, basic_losses(radio, analysed)
        return seen[2]

    def run(given):
        field_strength(**given)
        return tuple(seen)

    monkeypatch.setattr(path, "basic_losses", watch)
    return run


def test_validation_cases(cases):
    for case in cases:
        assert field_strength(**case["inputs"]) == pytest.approx(case["field_dbuv_m"], abs=1e-5), case["name"]


def test_intermediate_values(cases, shared, steps):
    for case in cases:
        with (shared / "p1812" / "steps" / f"{case['name']}_log.csv").open() as log:
            logged = {row[0].split()[0]: row[3] for row in csv.reader(log) if row and row[0]}
        radio, analysed, losses = steps(case["inputs"])
        ours = {
            "ae": radio.radius_km,
            "phi": analysed.centre_lat,
            "Ld50": analysed.median_diffraction_db,
            "Ldb": analysed.anomalous_diffraction_db,
            **dict(zip(("d", "hts", "hrs"), analysed.link, strict=True)),
            **dict(zip(("dlt", "dlr", "th_t", "th_r"), analysed.horizon, strict=True)),
            **dict(zip(("w", "dtm", "dlm"), analysed.zones[:3], strict=True)),
            **dict(zip(("hte", "hre", "hm"), analysed.ducting_heights_m, strict=True)),
            **dict(zip(("Lb0p", "Lbd", "Lba", "Lbs", "Lbc"), losses, strict=True)),
        }
        # The log's Lbd is written after eq. 61 has changed it.
        logged["Lbd"] = float(logged["Lb0p"]) + float(logged["Ldp"])
        assert ours == pytest.approx({name: float(logged[name]) for name in ours}, abs=1e-5), case["name"]


def test_a_clear_path_has_the_free_space_field():
    assert field(2.0, tx_height_m=310) == pytest.approx(free_space(2, 300), abs=1e-6)


@pytest.mark.parametrize("hill_m", [95, 100, 160])
def test_one_knife_edge(hill_m):
    """Both antennas at 100 m, an edge half-way along 4 km: under the ray, on it, and above it."""
    ground_m = np.zeros(41)
    ground_m[20] = hill_m
    above_m = hill_m - 100 + 500 * 2 * 2 / (6371 * 157 / 112)
    nu = above_m * math.sqrt(0.002 * 4 / (0.2998 / 0.6 * 2 * 2))
    edge_db = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1)
    loss_db = edge_db + (1 - math.exp(-edge_db / 6)) * 10.08
    tall = {"tx_height_m": 100, "rx_height_m": 100}
    assert field(4.0, profile_m=ground_m, **tall) == pytest.approx(free_space(4, 0) - loss_db, abs=0.001)
    assert field(4.0, clutter_m=ground_m, **tall) == pytest.approx(free_space(4, 0) - loss_db, abs=0.01)


def test_clutter_at_the_terminals_does_not_count():
    assert field(clutter_m=[50] + [0] * 39 + [50]) == field()


def test_a_path_is_reciprocal():
    rng = np.random.default_rng(1)
    for relief_m in (0.1, 1, 30):
        ground_m, zones = rng.normal(size=41).cumsum() * relief_m, rng.choice([1, 3, 4], 41)
        common = {"time_percent": 5, "rx_lat": 45, "rx_lon": 5.5}
        there = field(40.0, profile_m=ground_m, zones=zones, **common)
        back = field(
            40.0, profile_m=ground_m[::-1], zones=zones[::-1], tx_height_m=10, rx_height_m=30, **common
        )
        assert there == pytest.approx(back, abs=1e-6)


@pytest.mark.parametrize(("percent", "deviate"), [(1, 2.326), (10, 1.282), (70, -0.524), (95, -1.645)])
def test_locations_shift_the_field_on_land(percent, deviate):
    spread = {"location_percent": percent, "location_sigma_db": 5.5}
    assert field(30.0, **spread) - field(30.0) == pytest.approx(5.5 * deviate, abs=0.005)
    at_sea = [4] * 40 + [1]
    assert field(30.0, zones=at_sea, **spread) == field(30.0, zones=at_sea)


def test_no_location_beats_line_of_sight():
    assert field(1.0, location_percent=1, location_sigma_db=10) == pytest.approx(free_space(1))


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_a_terminal_near_the_coast_couples_into_sea_ducts(steps, end):
    def gain_db(coast_km, zones, **changes):
        far = inputs(200.0, zones=zones, time_percent=1, tx_coast_km=500, rx_coast_km=500, **changes)
        return steps(far)[2].ducting_db - steps(far | {f"{end}_coast_km": coast_km})[2].ducting_db

    mostly_sea, antenna_m = [3] + [1] * 39 + [3], {"tx": 30, "rx": 10}[end]
    assert gain_db(2, mostly_sea) == pytest.approx(3 / math.e * (1 + math.tanh(0.07 * (50 - antenna_m))))
    assert gain_db(5.1, mostly_sea) == 0
    assert gain_db(2, [3] * 6 + [1] * 29 + [3] * 6) == 0
    near_hills = {
        "profile_km": [0, 1, *np.linspace(5, 195, 37), 199, 200],
        "profile_m": [0, 80] + [0] * 37 + [80, 0],
    }
    assert gain_db(2, mostly_sea, **near_hills) == 0
    assert gain_db(0.5, mostly_sea, **near_hills) > 4


def test_zones_give_the_sections_and_the_coast_distances(steps):
    path_zones = steps(inputs(10.0, 11, zones=[4, 4, 3, 1, 1, 1, 3, 4, 4, 4, 3]))[1].zones
    assert path_zones == pytest.approx((0.3, 4.5, 3, 2.5, 4.5))
    afloat = steps(inputs(10.0, 11, zones=[1] * 11, tx_coast_km=500, rx_coast_km=500))[1].zones
    assert afloat == pytest.approx((1, 0, 0, 0, 0))


def test_the_path_centre_crosses_the_antimeridian(steps):
    across = inputs(111.0, tx_lat=60, rx_lat=60, tx_lon=179, rx_lon=-179)
    assert steps(across)[1].centre_lat == pytest.approx(60.0038, abs=1e-4)


def test_ducts_grow_rarer_toward_the_poles():
    def at(lat):
        return field(150.0, zones=[1] * 41, time_percent=5, tx_lat=lat, rx_lat=lat, rx_lon=8)

    assert at(10) > at(50) > at(72) + 1
    assert at(72) == at(79) == at(-75)


def test_vertical_polarisation_carries_farther_over_sea_at_low_frequencies():
    low = {"frequency_mhz": 30, "zones": [1] * 41, "tx_height_m": 5, "rx_height_m": 2}
    assert field(vertical=True, **low) > field(**low) + 20
    assert field(vertical=True) == pytest.approx(field(), abs=0.2)


def test_troposcatter_carries_the_longest_paths():
    assert field(600.0, n0=345) - field(600.0) == pytest.approx(0.15 * 20, abs=0.001)
    alps = np.tile([0, 8000.0], 21)[:41]
    assert math.isfinite(field(3000.0, profile_m=alps, frequency_mhz=6000, time_percent=1))


@pytest.mark.parametrize("length_km", [0.001, 0.03, 0.2, 0.25])
def test_paths_under_250_m_follow_the_same_equations(length_km):
    assert field(length_km, 3) == pytest.approx(free_space(length_km), abs=1e-6)
    assert field(length_km, 3, clutter_m=[0, 25, 0]) < free_space(length_km) - 15


def test_power_scales_the_field():
    assert field(erp_w=10) == pytest.approx(field() - 20)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("frequency_mhz", 29),
        ("frequency_mhz", 6001),
        ("frequency_mhz", "UHF"),
        ("time_percent", 0.5),
        ("time_percent", 51),
        ("location_percent", 100),
        ("location_sigma_db", -1),
        ("tx_height_m", 0.5),
        ("rx_height_m", math.nan),
        ("tx_lat", 91),
        ("rx_lon", math.inf),
        ("delta_n", 157),
        ("n0", 32),
        ("rx_coast_km", -1),
        ("erp_w", 0),
        ("profile_km", [0, 1]),
        ("profile_km", np.linspace(1, 20, 41)),
        ("profile_km", [0, *range(40)]),
        ("profile_km", np.linspace(0, 20_000, 41)),
        ("profile_m", [0] * 40),
        ("profile_m", [math.nan] * 41),
        ("profile_m", "hills"),
        ("clutter_m", [-1] * 41),
        ("zones", [2] * 41),
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(InputError, match=name):
        field(**{name: value})
