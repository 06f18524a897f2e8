"""Self-interference of nine sites on Queimados: `python -m tests.benchmarks.interference`."""

import sys
import time

from engine.coverage.delays import optimise_delays
from engine.coverage.evaluation import evaluate
from engine.planners.peaks import local_maxima
from tests.support import queimados

MAP_TARGET_S, DELAYS_TARGET_S = 0.2, 5


def nine_hills(study):
    """The highest peak in each ninth of the ROI's bounding box."""
    rows, cols = divmod(study.cells, study.grid.cols)
    highest = {}
    for cell in local_maxima(study.terrain.height_m, study.allowed):
        row, col = divmod(cell, study.grid.cols)
        ninth = tuple(
            3 * (at - axis.min()) // (axis.max() + 1 - axis.min()) for at, axis in ((row, rows), (col, cols))
        )
        highest.setdefault(ninth, cell)
    return [study.new_site(highest[divmod(index, 3)], f"S{index + 1}") for index in range(9)]


def timed(label, work, target_s):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{label}: {wall:.3f} s, with {cpu:.3f} s of processor time (target: {target_s} s)")
    return result, wall <= target_s


def main():
    study = queimados(system="dvbt2-1k", guard="1/16")
    sites = nine_hills(study)
    optimise_delays(evaluate(study, sites[::8]))  # compiles the kernels
    evaluation = evaluate(study, sites)
    _, map_met = timed("The map from known fields", lambda: evaluation.interference, MAP_TARGET_S)
    _, whole_met = timed(
        "The map with propagation", lambda: evaluate(study, sites).interference, MAP_TARGET_S
    )
    delayed, delays_met = timed("The delays", lambda: optimise_delays(evaluation), DELAYS_TARGET_S)
    before, after = evaluation.sfn_coverage, evaluate(study, delayed).sfn_coverage
    print(f"Guard of 7 µs: FC_N {evaluation.coverage:.1%}, SFN coverage {before:.1%}, delayed {after:.1%}")
    return map_met and whole_met and delays_met and before < min(after, evaluation.coverage)


if __name__ == "__main__":
    sys.exit(not main())
