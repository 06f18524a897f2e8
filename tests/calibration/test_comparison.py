"""From readings to errors."""

from dataclasses import replace

import numpy as np
import pytest

from engine.calibration.comparison import compare
from engine.calibration.levels import field_dbuv_m, with_noise_floor
from engine.calibration.points import measured_cells
from engine.coverage.fields import Fields
from engine.errors import InputError
from engine.radio.antennas import BUILT_IN
from tests.calibration.surveys import at_cells, hilly, survey_of
from tests.support import made_up_calibration, site_at

STUDY, SITE = hilly()


@pytest.mark.parametrize(
    ("unit", "level", "receiver", "field"),
    [
        ("dbuv_m", 60, {}, 60),
        ("dbm", -70, {}, 62.78),
        ("dbm", -70, {"gain_dbi": 10, "cable_loss_db": 3}, 55.78),
        ("dbuv", 36.99, {}, 62.78),
        ("dbuv", 38.75, {"impedance_ohm": 75}, 62.78),
        ("dbuv", 40, {"antenna_factor_db": 20, "cable_loss_db": 2}, 62),
        ("dbm", -66.99, {"antenna_factor_db": 20, "gain_dbi": 5}, 60),
        # Free space over 1 km, where 1 kW ERP gives 106.9 dBµV/m.
        ("path_loss_db", 88.01, {}, 106.92),
    ],
)
def test_levels_become_field_strengths_at_600_mhz(unit, level, receiver, field):
    survey = at_cells(STUDY, [SITE], [(0, level)], unit, **receiver)
    assert field_dbuv_m(survey, 600, level) == pytest.approx(field, abs=0.01)


def test_a_floor_may_be_typed_in_another_unit():
    survey = at_cells(STUDY, [SITE], [(0, -70)], "dbm")
    assert with_noise_floor(survey, "−118 dBm", 600).noise_floor == -118
    assert with_noise_floor(survey, "62,78dBµV/m", 600).noise_floor == pytest.approx(-70, abs=0.01)
    for text, message in (("-118", "with its unit"), ("150 dB", "is in dBm")):
        with pytest.raises(InputError, match=message):
            with_noise_floor(survey, text, 600)


def test_a_stop_counts_once_and_a_cell_mostly_at_the_floor_is_at_the_floor():
    readings = [(100, 70), (100, 80)] * 500 + [(200, 50)]
    readings += [(300, 10), (300, 31), (300, 35), (400, 10), (400, 30), (400, 60)]
    measured = measured_cells(STUDY, at_cells(STUDY, [SITE], readings, noise_floor=30))
    assert measured.cells.tolist() == [100, 200, 300, 400]
    assert measured.field_dbuv_m.tolist() == [75, 50, 31, 30]
    assert (measured.at_floor.tolist(), measured.readings) == ([False, False, False, True], 1007)


def test_errors_are_predicted_minus_measured_over_the_whole_sfn():
    sites = [SITE, site_at(STUDY, 10, 70, "B")]
    comparison = compare(STUDY.with_settings(location_percent=90), survey_of(STUDY, sites, -4.0))
    mean_db, sd_db, rmse_db, covered_right = comparison.errors()
    assert (mean_db, sd_db, rmse_db) == pytest.approx((4, 0, 4), abs=1e-3)
    predicted = comparison.predictions["p1546"].field_dbuv_m
    assert covered_right == pytest.approx(1 - np.mean((predicted >= 58) & (predicted < 62)))
    assert covered_right < 0.97
    assert comparison.errors("p1812").sd_db > 2
    assert not STUDY.roi_mask.ravel()[comparison.measured.cells].all()


def test_a_calibration_counts_in_the_errors():
    study = STUDY.with_settings(calibration=made_up_calibration(-4))
    assert compare(study, survey_of(STUDY, [SITE], -4.0)).errors().rmse_db == pytest.approx(0, abs=1e-3)


def test_a_survey_is_compared_at_the_frequency_and_height_that_it_states():
    stated = {"frequency_mhz": 900, "rx_height_m": 1.5}
    comparison = compare(STUDY, survey_of(STUDY.with_settings(**stated), [SITE], **stated))
    assert comparison.errors().rmse_db == pytest.approx(0, abs=1e-3)
    assert any("900 MHz with a receiver 1.5 m high" in notice for notice in comparison.notices)


def test_path_losses_do_not_depend_on_the_power_or_the_antenna():
    cells = np.arange(500, 6000, 97)
    loss_db = 139.37 + 20 * np.log10(600) - Fields(STUDY, cells).predictor(STUDY.cell_of(SITE), 30) + 3
    site = replace(SITE, eirp_w=5000, antenna=BUILT_IN["cardioid"])
    survey = at_cells(STUDY, [site], list(zip(cells, loss_db, strict=True)), "path_loss_db")
    assert compare(STUDY, survey).errors()[:2] == pytest.approx((3, 0), abs=1e-3)
    with pytest.raises(InputError, match="of one station"):
        compare(STUDY, survey.of([site, SITE]))


def test_readings_off_the_terrain_are_counted_and_left_out():
    survey = survey_of(STUDY, [SITE], count=50, without_fix=2)
    moved = replace(survey, lat=np.where(np.arange(50) < 3, 10.0, survey.lat))
    comparison = compare(STUDY, moved)
    assert comparison.points == 47
    assert "2 readings without a fix, 3 readings off the terrain" in comparison.notices[0]
    with pytest.raises(InputError, match=r"None of the 50 readings of drive\.csv lies on the terrain"):
        compare(STUDY, replace(survey, lat=survey.lat + 5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise_floor": 200}, "under the noise floor"),
        ({"unit": "dbm"}, "their unit"),
        ({"stations": ()}, "which"),
    ],
)
def test_a_survey_that_cannot_be_right_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        compare(STUDY, replace(survey_of(STUDY, [SITE], 10.0, count=50), **changes))
