"""Values that hold the model still where the reference data is missing.

The inputs are made up. The fields were recorded from this code while it passed ITU-R's validation cases,
so they show a change, and do not prove a result right.
"""

import doctest

import numpy as np
import pytest

from engine.propagation.p1812 import field_strength, path

ALONG = np.linspace(0, 1, 121)
FLAT = np.zeros_like(ALONG)
RIDGE = 90 + 140 * np.exp(-(((ALONG - 0.62) / 0.05) ** 2))
HILLS = 300 + 110 * np.sin(19 * ALONG) + 45 * np.cos(47 * ALONG)
SEA, STRAIT = np.full(len(ALONG), 1), np.where(np.abs(ALONG - 0.5) < 0.48, 1, 3)
ISLAND = np.select([ALONG < 0.3, ALONG < 0.4, ALONG < 0.7], [4, 3, 1], 3)
PATH = {
    "frequency_mhz": 530,
    "tx_height_m": 45,
    "rx_height_m": 8,
    "tx_lat": 41,
    "tx_lon": 9,
    "rx_lat": 41.2,
    "rx_lon": 9.1,
}
#: The length in km, the ground in m, changes to `PATH`, and the field in dBµV/m.
CASES = {
    "free space": (2, FLAT, {"tx_height_m": 250, "erp_w": 40}, 86.897),
    "under 0.25 km": (0.12, RIDGE / 4, {}, 89.135),
    "part of the Fresnel zone": (11, FLAT, {}, 82.730),
    "beyond a smooth horizon": (58, FLAT, {}, 36.349),
    "one ridge": (14, RIDGE, {}, 49.149),
    "a grazed ridge": (14, RIDGE, {"tx_height_m": 365}, 71.806),
    "several hills": (27, HILLS, {}, 40.626),
    "low VHF": (27, HILLS, {"frequency_mhz": 45}, 49.510),
    "5 GHz": (27, HILLS, {"frequency_mhz": 5200}, 30.577),
    "clutter": (9, FLAT, {"clutter_m": FLAT + 13}, 64.217),
    "a wood on a ridge": (14, RIDGE, {"clutter_m": 18 * (RIDGE > 150)}, 47.906),
    "horizontal at sea": (35, FLAT, {"zones": SEA, "frequency_mhz": 55}, 41.868),
    "vertical at sea": (35, FLAT, {"zones": SEA, "frequency_mhz": 55, "vertical": True}, 52.867),
    "focusing in sight": (30, FLAT, {"tx_height_m": 900, "rx_height_m": 60, "time_percent": 3}, 80.433),
    "diffraction at 20 % of the time": (64, RIDGE, {"time_percent": 20}, 39.307),
    "troposcatter": (340, HILLS, {}, -10.230),
    "troposcatter in humid air": (340, HILLS, {"n0": 372, "time_percent": 12}, 4.064),
    "a duct over land": (150, FLAT, {"time_percent": 1}, 54.458),
    "a duct over rough land": (150, HILLS / 6, {"time_percent": 1}, 51.760),
    "a duct at VHF": (150, FLAT, {"time_percent": 2, "frequency_mhz": 190}, 27.865),
    "coupling at the coast": (130, FLAT, {"zones": STRAIT, "time_percent": 5}, 55.574),
    "given distances to the coast": (
        130,
        FLAT,
        {"zones": STRAIT, "time_percent": 5, "tx_coast_km": 0.4, "rx_coast_km": 1.1},
        61.952,
    ),
    "mixed zones": (190, FLAT, {"zones": ISLAND, "time_percent": 3}, 37.639),
    "the Arctic": (150, FLAT, {"time_percent": 1, "tx_lat": 74, "rx_lat": 75}, 40.360),
    "strong refraction": (58, FLAT, {"delta_n": 78}, 41.732),
    "90 % of locations": (14, RIDGE, {"location_percent": 90, "location_sigma_db": 4.5}, 43.381),
}


@pytest.mark.parametrize("name", CASES)
def test_pinned_field(name):
    length_km, ground_m, changes, field_dbuv_m = CASES[name]
    field = field_strength(profile_km=length_km * ALONG, profile_m=ground_m, **PATH | changes)
    assert field == pytest.approx(field_dbuv_m, abs=0.001)


def test_the_docstrings_example():
    assert doctest.testmod(path) == (0, 2)
