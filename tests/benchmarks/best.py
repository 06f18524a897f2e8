"""The best planner on Queimados: `python -m tests.benchmarks.best [--seeds]`.

It checks coverage and bounds, then times the whole command with each model. With `--seeds` it checks
coverage and bounds over five seeds instead.
"""

import json
import os
import subprocess
import sys
import time

from engine.coverage.fields import Fields
from engine.planners import make_planner
from tests.support import SHARED, queimados

#: Stations, EIRP in W and the least coverage.
CASES = ((4, 10, 0.865), (6, 10, 0.96), (9, 1, 0.705))
WIDEST_GAP, MOST_STATIONS, FIRST_PLAN_S = 0.025, 6, 2
TILE, ROI = SHARED / "queimados" / "S23W044.hgt.zip", SHARED / "queimados" / "queimados.geojson"


def search(study):
    """The last step, the seconds to the first plan, and a line on the run's pace."""
    start = last = time.perf_counter()
    first_s, longest_s = None, 0.0
    for step in make_planner(Fields(study)):
        now = time.perf_counter()
        longest_s, last = max(longest_s, now - last), now
        if first_s is None and step.best.sites:
            first_s = now - start
    return step, first_s, f"{last - start:.1f} s in {step.iteration} steps of at most {longest_s:.2f} s"


def quality(study):
    passed = True
    for stations, eirp_w, least in CASES:
        step, first_s, pace = search(study.with_settings(stations=stations, eirp_w=eirp_w))
        score, bound = step.best.score, step.best.upper_bound
        print(
            f"{stations} × {eirp_w} W: {score:.2%} (target: {least:.1%}), bound {bound:.2%} (target: within "
            f"{100 * WIDEST_GAP} points), first plan after {first_s:.2f} s (target: {FIRST_PLAN_S} s), {pace}"
        )
        passed &= least <= score <= bound <= score + WIDEST_GAP and first_s <= FIRST_PLAN_S
    step, _, pace = search(study)
    count, gap = len(step.best.sites), max(each.upper_bound - each.score for each in step.by_count)
    print(
        f"95 % at 10 W: {count} stations (target: {MOST_STATIONS}) cover {step.best.score:.2%}, "
        f"minimal: {step.minimal}, widest gap {100 * gap:.2f} points, {pace}"
    )
    return passed and step.target_met and count <= MOST_STATIONS and gap <= WIDEST_GAP


def command(label, roi, options, target_s, target_gb):
    """Run `sfn plan` in a process of its own, and compare its time and peak memory with the targets."""
    arguments = ["plan", "--terrain", TILE, "--roi", roi, "--json", *options.split()]
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", "from engine.cli import main; main()", *arguments], stdout=subprocess.PIPE
    ) as process:
        result = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
    wall_s, peak_gb = time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9
    print(
        f"{label}: {len(result['sites'])} stations cover {result['coverage']:.2%}, bound "
        f"{result['upper_bound']:.2%}; {wall_s:.1f} s (target: {target_s} s) with "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU time, {peak_gb:.2f} GB (target: {target_gb} GB)"
    )
    return wall_s <= target_s and peak_gb <= target_gb


def compile_kernels(model):
    search(queimados(stations=2, resolution_m=300, model=model))


def main():
    compile_kernels("p1546")
    if "--seeds" in sys.argv:
        return [quality(queimados(seed=seed)) for seed in range(5)]
    compile_kernels("p1812")
    return [
        command("The command, 4 × 10 W", ROI, "--stations 4", 15, 1),
        command("The same with P.1812", ROI, "--stations 4 --model p1812", 60, 1),
        quality(queimados()),
    ]


if __name__ == "__main__":
    sys.exit(not all(main()))
