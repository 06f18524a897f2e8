"""Values that hold the model still where the reference data is missing.

The inputs are made up. The fields and checksums were recorded from this code while it passed ITU-R's
validation cases, so they show a change, and do not prove a result right.
"""

import doctest
import hashlib

import numpy as np
import pytest

from engine.propagation.p1546 import curves, field_strength, path

PATH = {"frequency_mhz": 530, "land_km": 23.5, "h1_m": 110}
#: Changes to `PATH`, and the field in dBµV/m.
CASES = {
    "between nominal heights, distances and frequencies": ({}, 53.818),
    "below 100 MHz": ({"frequency_mhz": 47}, 57.242),
    "above 2 GHz": ({"frequency_mhz": 3400}, 52.277),
    "between 1 and 10 % of the time": ({"land_km": 173, "time_percent": 4}, 12.665),
    "between 10 and 50 % of the time": ({"land_km": 640, "time_percent": 27}, -42.884),
    "h1 above the curves": ({"h1_m": 1850, "land_km": 140}, 34.388),
    "h1 under 10 m": ({"h1_m": 4.5}, 29.070),
    "negative h1": ({"h1_m": -65}, 17.620),
    "cold sea": ({"land_km": 0, "sea_km": 88, "time_percent": 7, "environment": "sea"}, 49.148),
    "warm sea": ({"land_km": 0, "sea_km": 210, "time_percent": 2, "warm_sea": True}, 48.026),
    "a low mast at sea": ({"land_km": 0, "sea_km": 6.5, "h1_m": 6}, 78.358),
    "low VHF at sea": ({"land_km": 0, "sea_km": 3.3, "frequency_mhz": 62}, 94.439),
    "a mixed path": ({"sea_km": 41, "time_percent": 15}, 37.415),
    "a low receiver at sea": ({"land_km": 0, "sea_km": 9, "environment": "sea", "rx_height_m": 4}, 85.500),
    "a low rural receiver": ({"rx_height_m": 1.8}, 38.856),
    "a receiver among houses": ({"environment": "suburban", "rx_height_m": 2.5}, 38.391),
    "a receiver above the roofs": ({"environment": "urban", "rx_height_m": 28}, 59.300),
    "low clutter": ({"environment": "dense_urban", "rx_clutter_m": 7, "rx_height_m": 3}, 40.281),
    "a mast in clutter": ({"tx_height_m": 14, "tx_clutter_m": 19}, 35.616),
    "a clearance angle": ({"rx_clearance_deg": 3.7}, 38.891),
    "troposcatter": ({"land_km": 310, "rx_clearance_deg": 0.9, "tx_clearance_deg": -0.6}, -13.382),
    "a steep path": ({"land_km": 1.6, "tx_height_m": 40, "tx_ground_m": 930, "h1_m": 120}, 94.090),
    "under 1 km": ({"land_km": 0.37, "tx_height_m": 55}, 111.654),
    "free space": ({"land_km": 0.03, "erp_w": 25}, 121.337),
    "95 % of locations": ({"location_percent": 95, "area_width_m": 200}, 49.955),
    "locations on unknown terrain": ({"location_percent": 20, "area_width_m": None}, 63.916),
}
CHECKSUMS = {
    1: "37de44e2d512",
    2: "43f04ae5071d",
    3: "0d1f951d33ea",
    4: "c59b351f5ac8",
    5: "4c3fe2b16d0b",
    6: "4c4cb61d88c5",
    7: "cb5811b047ea",
    8: "b3da2486b660",
    9: "9f8abbb853a6",
    10: "ab5a1e278cde",
    11: "c2aed086daa6",
    12: "1e7b619a28ff",
    13: "a237cd5a22ed",
    14: "476ff536d763",
    15: "a27e59a4bd80",
    16: "28cb32de6d25",
    17: "51c850cc6368",
    18: "358b51ed461e",
    19: "28b1727babad",
    20: "e57e6cf8fc4b",
    21: "7063e3963234",
    22: "b08ab5512d5b",
    23: "c9a4d58c7d7f",
    24: "b8ba2db14020",
}


@pytest.mark.parametrize("name", CASES)
def test_pinned_field(name):
    changes, field_dbuv_m = CASES[name]
    assert field_strength(**PATH | changes) == pytest.approx(field_dbuv_m, abs=0.001)


@pytest.mark.parametrize("number", range(1, 25))
def test_checksum_of_a_figure(number):
    digits = np.rint(np.column_stack(curves.figure(number)) * 1e4).astype("<i8")
    assert hashlib.sha256(digits.tobytes()).hexdigest()[:12] == CHECKSUMS[number]


def test_the_docstrings_example():
    assert doctest.testmod(path) == (0, 1)
