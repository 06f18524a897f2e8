"""Each mechanism against values worked out from its equations."""

import math

import numpy as np
import pytest

from engine.propagation.p1812 import diffraction, ducting, losses
from engine.propagation.p1812.profile import Horizons, Link
from engine.propagation.p1812.radio import anomalous_percent, inland_factor, radio_for
from engine.propagation.p1812.zones import COASTAL, INLAND, SEA, PathZones, zone_map

UHF = radio_for(1000, 10, False, 45, 325)


@pytest.mark.parametrize("lat", [0.0, -22.7, 69.9, 70.1, -78.0])
@pytest.mark.parametrize(("land_km", "inland_km"), [(0.0, 0.0), (12.0, 5.0), (300.0, 250.0)])
def test_anomalous_time(lat, land_km, inland_km):
    tau = 1 - math.exp(-0.000412 * inland_km**2.41)
    mu1 = min((10 ** (-land_km / (16 - 6.6 * tau)) + 10 ** (-5 * (0.496 + 0.354 * tau))) ** 0.2, 1)
    temperate = 10 ** (1.67 - 0.015 * abs(lat)) * mu1 * mu1 ** (-0.935 + 0.0176 * abs(lat))
    expected = temperate if abs(lat) <= 70 else 4.17 * mu1 * mu1**0.3
    assert anomalous_percent(lat, land_km, inland_factor(inland_km)) == pytest.approx(expected)


def test_knife_edge():
    assert [diffraction.knife_edge_db(nu) for nu in (-0.78, 0.0, 0.1, 2.5)] == pytest.approx(
        [0, 6.033, 6.9, 20.879], abs=0.001
    )


def test_spherical_earth_beyond_the_horizon():
    # At 1 GHz and a = 8,000 km: X = 0.0547 d and Y = 0.047875 h; 20 m is under B = 2, and 100 m above it.
    distance_db = 11 + 10 * math.log10(5.47) - 17.6 * 5.47
    low_db = 20 * math.log10(0.9575 + 0.1 * 0.9575**3)
    high_db = 17.6 * math.sqrt(3.6875) - 5 * math.log10(3.6875) - 8
    loss_db = diffraction.spherical_earth_db(UHF, Link(100.0, 100.0, 20.0), 8000.0, 0.0)
    assert loss_db == pytest.approx(-distance_db - low_db - high_db, abs=0.001)


def test_a_link_said_to_clear_the_earth_has_no_spherical_loss():
    rng, cleared = np.random.default_rng(0), 0
    for frequency_mhz, *link in np.exp(
        rng.uniform(np.log([30, 0.1, 1, 1]), np.log([6000, 200, 3000, 3000]), (2000, 4))
    ):
        radio = radio_for(frequency_mhz, 50, False, 45, 325)
        if diffraction.clears_smooth_earth(radio, Link(*link), 8500.0):
            cleared += 1
            assert diffraction.spherical_earth_db(radio, Link(*link), 8500.0, 0.0) == 0
    assert 500 < cleared < 1500


def test_troposcatter():
    expected_db = 190.1 - 2.5 * math.log10(0.5) ** 2 + 40 + 5.73 - 48.75 - 10.125 * math.log10(5) ** 0.7
    assert losses.troposcatter_db(UHF, 100.0, 10.0) == pytest.approx(expected_db)


def test_ducting_terms():
    horizon, inland = Horizons(4.0, 6.0, 10.4, -2.0), PathZones(0.0, 100.0, 100.0, 500.0, 500.0)
    shielding_db = 20 * math.log10(1 + 0.361 * 10 * 2) + 2.64
    assert ducting.coupling_db(UHF, Link(100.0, 50.0, 50.0), horizon, inland) == pytest.approx(
        122.45 + shielding_db
    )
    assert ducting.angular_db(UHF, 100.0, horizon) == pytest.approx(5 - 1.6 * 5e-5 * UHF.radius_km)
    beta = 5 * (500 / UHF.radius_km * 25) ** (-0.6 - 3.5e-9 * 100**3.1) * math.exp(-4.6e-5 * 50 * 283)
    assert ducting.duct_log_percent(UHF, 100.0, horizon, (100.0, 100.0, 60.0), 5.0, 1.0) == pytest.approx(
        math.log10(beta)
    )
    gamma = 1.076 / 2.0058**1.012 * math.exp(-9.51e-6 * 100**1.13)
    assert ducting.time_variability_db(UHF, 100.0, 0.0) == pytest.approx(-12 + 1.57 + 12 * 10**gamma)


def test_location_spread():
    assert losses.location_sigma_db(1.0, 100.0) == pytest.approx(1.975, abs=0.001)
    assert [
        losses.clutter_immersion(height_m, 15.0) for height_m in (2.0, 15.0, 21.0, 40.0)
    ] == pytest.approx([1, 1, 0.4, 0])


def test_coastal_land_is_low_near_the_sea_and_joined_to_it():
    sea = np.arange(8)[None] == 0
    ridge = np.array([[0, 20, 100, 101, 50, -5, 50, 50]], np.float32)
    assert zone_map(ridge, sea, 1000).tolist() == [[SEA, COASTAL, COASTAL] + [INLAND] * 5]
    assert zone_map(0 * ridge, sea, 12_000).tolist() == [[SEA] + [COASTAL] * 4 + [INLAND] * 3]
    assert (zone_map(0 * ridge - 3, sea & False, 1000) == INLAND).all()
