import math
from dataclasses import astuple

import pytest
from pytest import approx

from engine.errors import InputError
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
    ],
)
def test_timings(choice, expected):
    assert astuple(timing(*choice)) == approx(expected, abs=1e-3)


def test_every_preset_equalises_at_least_its_guard_interval():
    for key, system in SYSTEMS.items():
        assert system.default_guard in system.guards
        for guard in system.guards:
            assert bool(pilot_patterns(key, guard)) == key.startswith("dvbt2")
            for pattern in pilot_patterns(key, guard) or [None]:
                useful_us, guard_us, equalisation_us = astuple(timing(key, guard, pattern))
                assert 0 < guard_us <= min(equalisation_us, useful_us / 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"system": "atsc"}, "Unknown system 'atsc'.*isdbt-mode3"),
        ({"system": "dvbt2-32k", "guard": "1/4"}, "no guard interval '1/4'.*19/128 .532 µs"),
        ({"system": "dvbt2-1k", "guard": "1/32"}, "no guard interval"),
        ({"system": "isdbt-mode3", "guard": "1/0"}, "no guard interval"),
        ({"system": "dvbt2-32k", "guard": "1/128", "pilot_pattern": "PP1"}, "Choose one of: PP7"),
        ({"system": "dvbt-8k", "pilot_pattern": "PP1"}, "DVB-T2 only"),
    ],
)
def test_a_mode_that_does_not_exist_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(**settings)
