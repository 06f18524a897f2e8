import math
from dataclasses import astuple

import pytest
from pytest import approx

from engine.errors import InputError
from engine.radio.channels import CHANNEL_PLANS, channel_mhz
from engine.radio.systems import SYSTEMS, pilot_patterns, timing
from engine.scenario import Scenario


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        (("isdbt-mode1", "1/32"), (252, 7.875, 84)),
        (("isdbt-mode2", "1/4"), (504, 126, 168)),
        (("isdbt-mode3",), (1008, 63, 336)),
        (("dvbt-2k", "1/32"), (224, 7, 74.667)),
        (("dvbt-8k", "1/4"), (896, 224, 298.667)),
        (("dvbt2-1k", "1/16"), (112, 7, 8.3125)),
        (("dvbt2-32k", "1/128"), (3584, 28, 133)),
        (("dvbt2-32k", "1/16"), (3584, 224, 266)),
        (("dvbt2-32k", "1/16", "pp2"), (3584, 224, 532)),
        (("dvbt2-16k", "1/4", "PP8"), (1792, 448, 448)),
        (("dab-mode1",), (1000, 246.094, math.inf)),
        (("dvbt-8k", "1/32", None, 7), (1024, 32, 341.333)),
        (("dvbt2-32k", "1/128", None, 6), (4778.667, 37.333, 177.333)),
        (("dvbt2-8k", "1/4", None, 1.7), (4439.939, 1109.985, 1318.107)),
        (("isdbt-mode3", "1/8", None, 8), (756, 94.5, 252)),
        (("atsc3-8k", "GI1_192", "sp16_4"), (1185.185, 27.778, 65.972)),
        (("atsc3-16k", "1/16"), (2370.370, 148.148, 175.926)),
        (("atsc3-32k", "4864"), (4740.741, 703.704, 703.704)),
    ],
)
def test_timings(choice, expected):
    assert astuple(timing(*choice)) == approx(expected, abs=1e-3)


def test_every_preset_equalises_at_least_its_guard_interval():
    for key, system in SYSTEMS.items():
        assert system.default_guard in system.guards
        for guard in system.guards:
            assert bool(pilot_patterns(key, guard)) == key.startswith(("dvbt2", "atsc3"))
            for pattern in pilot_patterns(key, guard) or [None]:
                useful_us, guard_us, equalisation_us = astuple(timing(key, guard, pattern))
                assert 0 < guard_us <= min(equalisation_us, useful_us / 4 + 1e-9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"system": "atsc"}, "Unknown system 'atsc'.*isdbt-mode3"),
        ({"system": "dvbt2-32k", "guard": "1/4"}, "no guard interval '1/4'.*19/128 .532 µs"),
        ({"system": "dvbt2-1k", "guard": "1/32"}, "no guard interval"),
        ({"system": "isdbt-mode3", "guard": "1/0"}, "no guard interval"),
        ({"system": "dvbt2-32k", "guard": "1/128", "pilot_pattern": "PP1"}, "Choose one of: PP7"),
        ({"system": "dvbt-8k", "pilot_pattern": "PP1"}, "DVB-T2 only"),
        ({"system": "dvbt-8k", "bandwidth_mhz": 1.7}, "no channel width of 1.7 MHz.*5, 6, 7, 8"),
        ({"system": "dab-mode1", "bandwidth_mhz": 8}, "no channel width"),
        ({"system": "atsc3-8k", "guard": "2432", "required_cn_db": 15}, "no guard interval '2432'"),
    ],
)
def test_a_mode_that_does_not_exist_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)


def test_brazil_and_the_dab_blocks():
    assert channel_mhz(7, "vhf-brazil") == approx(177.143, abs=1e-3)
    assert channel_mhz(38, "uhf-brazil") == approx(617.143, abs=1e-3)
    blocks = {"5A": 174.928, "11d": 222.064, "12B": 225.648, "13D": 235.776, "13F": 239.2}
    assert {name: channel_mhz(name, "dab") for name in blocks} == blocks
    assert len(CHANNEL_PLANS["dab"].centres_mhz) == 38


@pytest.mark.parametrize(
    ("channel", "plan", "message"),
    [
        (37, "uhf-brazil", "no channel 37"),
        (12, "dab", "5A to 13F, not 12"),
        ("12B", "vhf-7", "5 to 12, not 12B"),
    ],
)
def test_a_channel_that_does_not_exist_is_refused(channel, plan, message):
    with pytest.raises(InputError, match=message):
        channel_mhz(channel, plan)
