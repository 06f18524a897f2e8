import math
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from pytest import approx

from engine.coverage.fields import Fields
from engine.errors import InputError
from engine.radio.antennas import BUILT_IN, Pattern
from tests.support import site_at, study_on


def gain_on_the_map(study, site):
    fields = Fields.everywhere(study)
    return (fields.of(site) - fields.of(replace(site, antenna=None))).reshape(study.grid.shape)


def test_gain_is_the_sum_of_both_cuts_interpolated():
    random = np.random.default_rng(0)
    around, down = random.uniform(-30, 0, 72), random.uniform(-30, 0, 37)
    azimuth = np.float32([*random.uniform(-720, 720, 500), -1e-9, 0, 360])
    depression = np.float32([*random.uniform(-90, 90, 500), -90, 90, 0])
    expected = np.interp(azimuth, np.arange(0, 360, 5), around, period=360)
    expected += np.interp(depression - 7, np.arange(-90, 91, 5), down)
    assert Pattern("", tuple(around), tuple(down)).gain_db(azimuth, depression, 7) == approx(
        expected, abs=2e-3
    )


def test_a_cut_may_be_one_gain_but_not_none():
    assert Pattern("", (-1,), (-2,)).gain_db([10, 200], [5, -80]).tolist() == [-3, -3]
    for cut in ((), (0, -math.inf), (math.nan,)):
        with pytest.raises(InputError, match="Antenna 'X'"):
            Pattern("X", cut, (0,))


@pytest.mark.parametrize(
    ("name", "azimuths", "gains", "vertical_beamwidth"),
    [
        ("omni", [0, 90, 180], [0, 0, 0], 14),
        ("cardioid", [0, 90, 180, 270], [0, -4.6, -15, -4.6], 14),
        ("peanut", [0, 90, 180, 270], [0, -10, 0, -10], 14),
        ("panel", [0, 32.5, -32.5, 180], [0, -3, -3, -25], 26),
    ],
)
def test_built_in_shapes(name, azimuths, gains, vertical_beamwidth):
    pattern = BUILT_IN[name]
    assert pattern.directional == (name != "omni")
    assert pattern.gain_db(azimuths, 0) == approx(gains, abs=0.01)
    assert pattern.gain_db(0, [vertical_beamwidth / 2, 60]) == approx([-3, -20], abs=0.01)


def test_azimuth_runs_clockwise_and_eirp_is_the_power_at_the_peak():
    study = study_on(np.zeros((41, 41)))
    lopsided = Pattern("", (0, -6, -20, -12), (0,))
    gain = gain_on_the_map(study, site_at(study, 20, 20, antenna=lopsided, azimuth_deg=90))
    assert [gain[20, 40], gain[40, 20], gain[20, 0], gain[0, 20]] == approx([0, -6, -20, -12], abs=0.01)


def test_tilt_lowers_the_beam_in_every_direction():
    study = study_on(np.zeros((41, 41)), tx_height_m=110)
    # The receivers 1 km away lie 100 m below the antenna.
    depression = math.degrees(math.atan(0.1))
    for tilt, expected in ((depression, 0), (0, -12 * (depression / 14) ** 2), (depression - 7, -3)):
        gain = gain_on_the_map(study, site_at(study, 20, 20, antenna=BUILT_IN["omni"], tilt_deg=tilt))
        assert [gain[10, 20], gain[30, 20], gain[20, 10]] == approx([expected] * 3, abs=0.03)


@pytest.mark.parametrize("lat", [70, -70])
def test_azimuth_is_from_true_north_where_grid_north_differs(lat):
    study = study_on(np.zeros((41, 41)))
    grid = replace(study.grid, origin_lat=lat, west_m=150_000)
    study = replace(study, terrain=replace(study.terrain, grid=grid))
    # This pattern loses 0.1 dB for each degree off boresight.
    site = site_at(study, 20, 20, antenna=Pattern("", (0, -18), (0,)), azimuth_deg=30)
    true_bearing, _, _ = pyproj.Geod(ellps="WGS84").inv(site.lon, site.lat, *grid.centre_lonlat(20))
    assert abs(true_bearing) > 3
    assert gain_on_the_map(study, site)[0, 20] == approx(-0.1 * (30 - true_bearing), abs=0.005)
