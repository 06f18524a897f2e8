"""The paper's planner on Queimados: `python -m tests.benchmarks.paper [--seeds]`.

It times the full Algorithm 2. With `--seeds` it checks four 10 W stations over ten seeds instead.
"""

import statistics
import sys
import time

from engine.coverage.fields import Fields
from engine.planners import make_planner, plan
from tests.support import queimados

TARGET_S, TARGET_COVERAGE = 60, 0.70


def algorithm_2():
    study = queimados(method="paper", eirp_w=1, target=1)
    plan(study.with_settings(stations=3, iterations=2))  # compiles the kernels
    fields, steps = Fields(study), 0
    wall, cpu = time.perf_counter(), time.process_time()
    for step in make_planner(fields):
        steps, by_count = step.iteration, step.by_count
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"N = 1 to 9 at 1 W: {steps} iterations, {fields.propagation_runs} sites propagated")
    print("Coverage for each N:", ", ".join(f"{network.score:.1%}" for network in by_count))
    print(f"{wall:.1f} s, with {cpu:.1f} s of processor time (target: {TARGET_S} s)")
    return wall <= TARGET_S and steps == 1800


def seeds():
    study = queimados(method="paper", stations=4)
    shares = [plan(study.with_settings(seed=seed)).trace[-1].best for seed in range(10)]
    print("4 × 10 W, seeds 0 to 9:", ", ".join(f"{share:.1%}" for share in shares))
    print(f"Least {min(shares):.1%} (target: {TARGET_COVERAGE:.0%}), median {statistics.median(shares):.1%}")
    return min(shares) >= TARGET_COVERAGE


if __name__ == "__main__":
    sys.exit(not (seeds() if "--seeds" in sys.argv else algorithm_2()))
