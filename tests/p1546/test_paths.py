"""Single paths: the reference cases, and the branches that they leave out."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from engine.errors import InputError
from engine.propagation.p1546 import corrections, curves, field_strength
from engine.propagation.p1546.profile import profile_inputs

PATH = {"frequency_mhz": 600, "land_km": 10, "h1_m": 75}


def tabulated(number, distance_km, height_m):
    distances_km, fields = curves.figure(number)
    return fields[
        list(distances_km).index(distance_km), [10, 20, 37.5, 75, 150, 300, 600, 1200].index(height_m)
    ]


def knife_edge(nu):
    return 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)


def change_db(base=PATH, **changes):
    return field_strength(**base | changes) - field_strength(**base)


@pytest.fixture(scope="module")
def cases(shared):
    cases = [json.loads(line) for line in (shared / "p1546/validation.jsonl").read_text().splitlines()]
    assert len(cases) == 52
    return cases


def test_curves_match_their_sums(shared):
    sums = json.loads((shared / "p1546/curve_sums.json").read_text())
    for number in range(1, 25):
        fields = curves.figure(number)[1]
        assert fields.sum(axis=0) == pytest.approx(sums[str(number)]["by_height"], abs=5e-5)
        assert fields.sum(axis=1) == pytest.approx(sums[str(number)]["by_distance"], abs=5e-5)


def test_curves_fall_with_distance():
    for number in range(1, 25):
        distances_km, fields = curves.figure(number)
        assert fields.shape == (78, 8)
        assert (distances_km[0], distances_km[-1]) == (1, 1000)
        assert (np.diff(fields, axis=0) < 0).all()


def test_validation_cases(cases):
    for case in cases:
        assert field_strength(**case["inputs"]) == pytest.approx(case["field_dbuv_m"], abs=0.01), case["name"]


def test_validation_cases_from_their_profiles(cases):
    for case in cases:
        given = case["inputs"]
        derived = profile_inputs(
            case["profile_km"], case["profile_m"], given["tx_height_m"], given["rx_height_m"]
        )
        assert derived == pytest.approx({name: given[name] for name in derived}), case["name"]
        assert field_strength(**given | derived) == pytest.approx(case["field_dbuv_m"], abs=0.01)


def test_random_paths(shared):
    paths = pd.read_csv(shared / "p1546/random_paths.csv")
    expected = paths.pop("field_dbuv_m")
    assert len(paths) == 2000
    fields = [field_strength(**path) for path in paths.to_dict("records")]
    assert np.abs(fields - expected).max() < 0.01


@pytest.mark.parametrize(
    ("number", "inputs"),
    [
        (1, {"frequency_mhz": 100, "land_km": 50}),
        (10, {"frequency_mhz": 600, "land_km": 50, "time_percent": 10}),
        (12, {"frequency_mhz": 600, "sea_km": 50, "warm_sea": True}),
        (14, {"frequency_mhz": 600, "sea_km": 50, "time_percent": 1}),
        (23, {"frequency_mhz": 2000, "sea_km": 50, "time_percent": 10, "warm_sea": True}),
    ],
)
def test_nominal_values_read_the_right_figure(number, inputs):
    field = field_strength(h1_m=75, **inputs)
    assert type(field) is float
    assert field == pytest.approx(tabulated(number, 50, 75))


def test_interpolation_is_logarithmic():
    corners = [tabulated(number, km, m) for number in (1, 9) for km in (20, 25) for m in (75, 150)]
    field = field_strength(frequency_mhz=(100 * 600) ** 0.5, land_km=(20 * 25) ** 0.5, h1_m=(75 * 150) ** 0.5)
    assert field == pytest.approx(np.mean(corners))


def test_time_is_interpolated_over_the_normal_deviate():
    weight = (1.2816 - 0.6745) / 1.2816
    expected = weight * tabulated(9, 100, 75) + (1 - weight) * tabulated(10, 100, 75)
    assert field_strength(**PATH | {"land_km": 100}, time_percent=25) == pytest.approx(expected, abs=0.01)


def test_low_and_negative_h1_over_land():
    at_10, at_20 = tabulated(9, 10, 10), tabulated(9, 10, 20)
    at_0 = at_10 + (at_10 - at_20 + 6.03 - knife_edge(3.31 * math.degrees(math.atan(10 / 9000)))) / 2
    assert field_strength(**PATH | {"h1_m": 5}) == pytest.approx((at_0 + at_10) / 2)
    below = at_0 + 6.03 - knife_edge(3.31 * math.degrees(math.atan(200 / 9000)))
    assert field_strength(**PATH | {"h1_m": -200}) == pytest.approx(below)


def test_h1_is_held_to_its_range():
    assert change_db(PATH | {"land_km": 200, "h1_m": 3000}, h1_m=4000) == 0
    assert change_db({"frequency_mhz": 600, "sea_km": 20, "h1_m": 3}, h1_m=-50) == 0


def test_low_h1_over_sea():
    def field(km, h1_m=5):
        return field_strength(frequency_mhz=2000, sea_km=km, h1_m=h1_m)

    clear_km, far_km = (float(curves.fresnel_distance_km(2000, h1_m, 10)) for h1_m in (5, 20))
    assert (clear_km, far_km) == pytest.approx((3.308, 10.393), abs=0.001)
    assert field(3) == pytest.approx(106.9 - 20 * math.log10(3))
    at_far = 2 * field(far_km, 10) - field(far_km, 20)
    assert field(far_km) == pytest.approx(at_far)
    assert field((clear_km * far_km) ** 0.5) == pytest.approx((field(clear_km) + at_far) / 2)
    at_10, at_20 = tabulated(20, 50, 10), tabulated(20, 50, 20)
    as_land = at_10 + (at_10 - at_20 + 6.03 - knife_edge(6 * math.degrees(math.atan(10 / 9000)))) / 4
    assert field(50) == pytest.approx((2 * at_10 - at_20) * far_km / 50 + as_land * (1 - far_km / 50))


def test_sea_under_100_mhz_is_free_space_while_the_fresnel_zone_is_clear():
    assert field_strength(frequency_mhz=50, sea_km=4, h1_m=300) == pytest.approx(106.9 - 20 * math.log10(4))


def test_mixed_path():
    land, sea = tabulated(9, 40, 75), tabulated(12, 40, 75)
    weight = (1 - 0.25 ** (2 / 3)) ** (1 + (sea - land) / 40)
    assert field_strength(**PATH, sea_km=30) == pytest.approx(land + weight * (sea - land))


def test_clearance_angle_is_held_to_its_range():
    expected = knife_edge(0.036 * 600**0.5) - knife_edge(0.065 * 5 * 600**0.5)
    assert change_db(rx_clearance_deg=5) == pytest.approx(expected)
    assert change_db(rx_clearance_deg=-3) == change_db(rx_clearance_deg=0.55)
    assert change_db(rx_clearance_deg=60) == change_db(rx_clearance_deg=40)


def test_troposcatter_is_a_floor():
    field = field_strength(
        frequency_mhz=1000, land_km=100, h1_m=-900, tx_clearance_deg=-2, rx_clearance_deg=0
    )
    assert field == pytest.approx(24.4 - 40 - (15 - 2.5 * 0.3**2) + 0.15 * 325)


def test_receiver_height():
    db_per_decade = 3.2 + 6.2 * math.log10(600)
    assert change_db(rx_height_m=1) == pytest.approx(-db_per_decade)
    roofs_m = (10_000 * 20 - 15 * 75) / (10_000 - 15)
    nu = 0.0108 * math.sqrt(600 * (roofs_m - 2) * math.degrees(math.atan((roofs_m - 2) / 27)))
    assert change_db(environment="dense_urban", rx_height_m=2) == pytest.approx(6.03 - knife_edge(nu))
    above = db_per_decade * math.log10(40 / roofs_m)
    assert change_db(environment="dense_urban", rx_height_m=40) == pytest.approx(above)
    at_sea = [corrections.rx_height_db(600, "sea", 0, 5, km, 75) for km in (5, 9, 20)]
    assert at_sea[0] == 0 > at_sea[1] > at_sea[2] == pytest.approx(db_per_decade * math.log10(0.5))


def test_transmitter_clutter():
    mast = PATH | {"tx_height_m": 20}
    assert change_db(mast, tx_clutter_m=20) == pytest.approx(-knife_edge(0))
    assert change_db(mast, tx_clutter_m=10) == 0


def test_slope_and_short_paths():
    assert change_db(tx_height_m=10, tx_ground_m=2000) == pytest.approx(-10 * math.log10(1.04))
    near = field_strength(**PATH | {"land_km": 0.03}, tx_height_m=50, environment="urban")
    assert near == pytest.approx(106.9 - 20 * math.log10(0.05))
    halfway = (106.9 - 20 * math.log10(0.04) + tabulated(9, 1, 75)) / 2
    assert field_strength(**PATH | {"land_km": 0.2}) == pytest.approx(halfway)


def test_locations_and_power():
    assert change_db(location_percent=95) == pytest.approx(-1.645 * 0.5344 * 500**0.28, abs=0.01)
    assert change_db(location_percent=95, area_width_m=None) == pytest.approx(-1.645 * 12, abs=0.01)
    assert change_db(location_percent=95, environment="sea") == 0
    assert change_db(erp_w=10) == pytest.approx(-20)
    assert field_strength(**PATH | {"h1_m": 1200}, location_percent=1) == pytest.approx(86.9)


@pytest.mark.parametrize(
    "bad",
    [
        {"frequency_mhz": 4001},
        {"frequency_mhz": "600"},
        {"time_percent": 51},
        {"location_percent": 100},
        {"land_km": 0},
        {"sea_km": 995},
        {"h1_m": math.nan},
        {"rx_height_m": 2, "environment": "sea"},
        {"environment": "forest"},
        {"erp_w": 0},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        field_strength(**PATH | bad)


def test_profile_of_an_even_slope():
    along_km = np.arange(41.0)
    long = profile_inputs(along_km, 10 * along_km, 30, 10)
    assert long["h1_m"] == pytest.approx(30 - 90)
    assert long["tx_clearance_deg"] == pytest.approx(math.degrees(math.atan(120 / 15_000)))
    assert long["rx_clearance_deg"] == pytest.approx(math.degrees(math.atan(-170 / 16_000)))
    assert profile_inputs(along_km[:11], 10 * along_km[:11], 30, 10)["h1_m"] == pytest.approx(30 - 60)
    assert profile_inputs([0, 40], [0, 400], 30, 10)["h1_m"] == pytest.approx(30 - 90)


@pytest.mark.parametrize(("km", "m"), [([0], [0]), ([0, 1], [0]), ([0, 0], [1, 2]), ([0, 1], [0, math.nan])])
def test_bad_profile(km, m):
    with pytest.raises(InputError, match="profile"):
        profile_inputs(km, m, 30, 10)
