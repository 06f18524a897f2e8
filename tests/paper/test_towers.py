"""Listed towers mean the same to both planners."""

from dataclasses import replace

import pytest

import engine
from engine.radio.antennas import BUILT_IN
from tests.support import hills, site_at, study_on


@pytest.mark.parametrize("method", ["paper", "best"])
def test_rows_at_one_place_are_alternatives_and_keep_their_tilt(method):
    study = study_on(hills(30, 30), method=method, stations=2, eirp_w=0.05, tilt_deg=1)
    places = {"A": (8, 8), "B": (8, 8), "C": (8, 8), "D": (20, 22), "E": (22, 9)}
    towers = tuple(site_at(study, *place, name, tilt_deg=3 * (name != "D")) for name, place in places.items())
    steps = list(engine.steps(replace(study, candidates=towers, antenna=BUILT_IN["panel"])))
    tried = [step.tried.sites for step in steps if step.tried.sites]
    assert all(len({(site.lat, site.lon) for site in sites}) == len(sites) for sites in tried)
    assert all(site.tilt_deg == (1 if site.name == "D" else 3) for sites in tried for site in sites)
    if method == "paper":
        assert len({frozenset(sites) for sites in tried}) == len(tried) == 7
