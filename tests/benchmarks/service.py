"""Location probability of nine sites on Queimados: `python -m tests.benchmarks.service`."""

import sys
from dataclasses import replace

import numpy as np

from engine.coverage.delays import optimise_delays
from engine.coverage.evaluation import evaluate
from engine.coverage.service.outside import outside_fields
from tests.benchmarks.interference import nine_hills, timed
from tests.service import monte_carlo
from tests.support import queimados, site_at

MAP_TARGET_S, DELAYS_TARGET_S, MOST_ERROR = 0.5, 15, 0.015
ECHOES = {"system": "dvbt-2k", "guard": "1/32"}
CASES = {
    "Rooftop, no echoes": {"reception": "fixed", "system": "dvbt2-32k", "eirp_w": 2},
    "Rooftop, echoes": {"reception": "fixed", **ECHOES},
    "Rooftop, echoes sharing a short interval": {
        "reception": "fixed",
        "system": "dvbt2-8k",
        "guard": "1/128",
    },
    "Indoor, echoes": {"reception": "indoor", "modulation": "16qam", "eirp_w": 5000, **ECHOES},
}


def check(label, study, sites):
    evaluation = evaluate(study, sites)
    outside = outside_fields(study, study.cells)
    share, in_time = timed(label, lambda: evaluation.service_coverage, MAP_TARGET_S)
    sample = np.arange(0, len(study.cells), 40)
    drawn = monte_carlo.probabilities(
        study, sites, evaluation.fields_dbuv_m[:, sample], study.cells[sample], outside[:, sample]
    )
    error = evaluation.served[sample].mean() - np.mean(drawn >= study.scenario.location_probability)
    print(
        f"    FC_N {evaluation.coverage:.1%}, service {share:.1%}, {100 * error:+.2f} points from the draws"
    )
    return in_time and abs(error) <= MOST_ERROR


def main():
    ground = queimados()
    sites = nine_hills(ground)
    echoing = ground.with_settings(**CASES["Rooftop, echoes"])
    optimise_delays(evaluate(echoing, sites[::8]))  # compiles the kernels
    met = [check(label, ground.with_settings(**settings), sites) for label, settings in CASES.items()]
    others = tuple(site_at(ground, row, col, "Outside", eirp_w=3) for row, col in ((2, 2), (500, 600)))
    met.append(check("Rooftop, echoes, two outside stations", replace(echoing, interferers=others), sites))
    before = evaluate(echoing, sites)
    delayed, in_time = timed("The delays", lambda: optimise_delays(before), DELAYS_TARGET_S)
    after = evaluate(echoing, delayed)
    print(f"    service {before.service_coverage:.1%}, delayed {after.service_coverage:.1%}")
    return all(met) and in_time


if __name__ == "__main__":
    sys.exit(not main())
