from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from engine.coverage.delays import optimise_delays
from engine.coverage.evaluation import evaluate
from engine.errors import InputError
from tests.support import hills, site_at, study_on


def network(count=3, seed=0, **settings):
    """Stations of unequal power, far apart for a guard interval of 7 µs."""
    study = study_on(
        hills(40, 60, 80, seed), 250, required_cn_db=28, **{"system": "dvbt-2k", "guard": "1/32", **settings}
    )
    random = np.random.default_rng(seed)
    spots = [(8, 8), (30, 25), (12, 52), (35, 50), (20, 30)]
    sites = [
        site_at(study, *spot, f"T{index}", eirp_w=10 ** random.uniform(2, 4))
        for index, spot in enumerate(spots[:count])
    ]
    return study, sites


def with_delays(sites, delays_us):
    return tuple(replace(site, delay_us=float(delay)) for site, delay in zip(sites, delays_us, strict=True))


def served(evaluation, sites):
    return evaluation.study.score(replace(evaluation, sites=sites).interference.served)


@pytest.mark.parametrize("seed", range(3))
def test_delays_do_as_well_as_a_search_of_every_combination(seed):
    evaluation = evaluate(*network(seed=seed))
    steps = range(-40, 41, 2)
    best = max(served(evaluation, with_delays(evaluation.sites, (0, *two))) for two in product(steps, steps))
    assert best > evaluation.sfn_coverage + 0.02
    assert served(evaluation, optimise_delays(evaluation)) >= best - 0.003


@pytest.mark.parametrize("seed", range(3))
def test_never_worse_than_zero_or_than_the_delays_given(seed):
    study, sites = network(5, seed)
    zero = evaluate(study, sites)
    first = optimise_delays(evaluate(study, with_delays(sites, (900, 0, -300, 5.55, 40))))
    assert served(zero, first) >= zero.sfn_coverage
    assert served(zero, optimise_delays(evaluate(study, first))) >= served(zero, first)
    assert with_delays(first, [0] * 5) == tuple(sites)
    assert min(site.delay_us for site in first) == 0
    assert all(site.delay_us == float(f"{site.delay_us:.1f}") for site in first)


def test_fixed_stations_keep_their_delays_and_the_others_join_them():
    study, sites = network()
    alone = evaluate(study, sites)
    sites[1] = replace(sites[1], delay_us=500.25)
    result = optimise_delays(evaluate(replace(study, fixed=(sites[1],)), sites))
    assert result[1] == sites[1]
    assert served(alone, result) >= served(alone, optimise_delays(alone)) - 0.01


def test_with_a_population_the_delays_serve_the_people():
    study, sites = network(5)
    area = evaluate(study, sites)
    jammed = area.covered & ~replace(area, sites=optimise_delays(area)).interference.served
    people = np.zeros(study.grid.shape, np.float32)
    people.flat[study.cells[jammed][:10]] = 50
    assert people.any()
    evaluation = evaluate(replace(study, population=people), sites)
    tuned = optimise_delays(evaluation)
    assert served(evaluation, tuned) > 0.5
    assert served(area, tuned) >= area.sfn_coverage


@pytest.mark.parametrize(
    "settings", [{"count": 0}, {"count": 1}, {"system": "dab-mode1", "guard": None}, {"e_min_dbuv_m": 150}]
)
def test_with_nothing_to_gain_nothing_changes(settings):
    evaluation = evaluate(*network(**settings))
    assert optimise_delays(evaluation) == evaluation.sites


def test_progress_runs_to_the_end():
    shares = []
    optimise_delays(evaluate(*network()), lambda message, share: shares.append(share))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


def test_delays_need_a_system():
    with pytest.raises(InputError, match="need a system"):
        optimise_delays(evaluate(*network(system=None, guard=None)))
