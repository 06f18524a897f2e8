"""Each model's map kernel beside SPLAT!, in one run on one core: `python -m tests.benchmarks.kernels`."""

import os
import statistics
import sys
import time

import numpy as np

from engine.propagation import MODEL_NAMES, predictor
from tests.benchmarks import splat
from tests.support import queimados

#: How many times SPLAT!'s cells a second each model must reach.
TARGETS = {"p1546": 150, "p1812": 100}


def seconds_a_site(predict, sites):
    """The mean over `sites`, as the median of five rounds after one that compiles."""
    rounds = []
    for _ in range(6):
        start = time.process_time()
        for site in sites:
            predict(site, 30.0)
        rounds.append((time.process_time() - start) / len(sites))
    return statistics.median(rounds[1:])


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    study = queimados()
    sites = np.random.default_rng(0).choice(study.grid.size, 24)
    rows, cols = np.divmod(study.cells, study.grid.cols)
    sparse = study.cells[(rows % 4 == 0) & (cols % 4 == 0)]
    yardstick = splat.cells_per_second()
    print(f"SPLAT!: {yardstick:,.0f} cells a second")
    print(f"Queimados: {len(study.cells):,} cells, from {len(sites)} sites anywhere on the grid")
    missed = False
    for model, name in MODEL_NAMES.items():
        scenario = study.scenario.replace(model=model)
        full_s = seconds_a_site(predictor(study.terrain, scenario, study.cells), sites)
        draft_s = seconds_a_site(predictor(study.terrain, scenario, sparse, draft=True), sites)
        ratio = len(study.cells) / full_s / yardstick
        missed |= ratio < TARGETS[model]
        print(
            f"{name}: {1000 * full_s:.1f} ms a site, {ratio:.0f} times SPLAT! (target {TARGETS[model]}); "
            f"a draft on every fourth row and column {1000 * draft_s:.2f} ms"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
