"""Both models against real drive tests, and the cost of a large survey."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support import SHARED

SURVEYS = {
    "Scar Hill: hills, 916 MHz, to 23 km": (
        "scarhill",
        "N57W003.hgt.zip",
        "--frequency 915.95 --rx-height 1.5 --vertical --noise-floor=-118dBm",
    ),
    "Kandi: flat, 538 MHz, 2 to 6 km": ("kandi", "ground.tif", "--frequency 538"),
    "Cotonou: a city, 570 MHz": ("cotonou", "ground.tif", "--frequency 570"),
}


def calibrate(place, terrain, settings, survey="survey.csv"):
    """What `sfn calibrate` prints, its seconds and its peak memory in GB."""
    folder = SHARED / "measurements" / place
    names = {"roi": "region.geojson", "terrain": terrain, "sites": "sites.csv", "measurements": survey}
    command = [sys.executable, "-m", "engine.cli", "calibrate", "--json", "--margin=0", *settings.split()]
    command += [f"--{option}={folder / name}" for option, name in names.items()]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        return result, time.perf_counter() - start, os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e9


def main():
    print(
        "| Survey | Points | Model | Mean | SD | RMSE | Calibrated RMSE | Recommended |\n" + "|---" * 8 + "|"
    )
    for title, case in SURVEYS.items():
        result = calibrate(*case)[0]
        for row, (model, each) in enumerate(result["models"].items()):
            errors = [f"{each['mean_db']:+.1f}".replace("-", "−")]
            errors += [f"{each[key]:.1f}" for key in ("sd_db", "rmse_db", "calibrated_rmse_db")]
            first = ["", ""] if row else [title, str(result["points"])]
            chosen = "yes" if model == result["recommended"] else "no"
            print("| " + " | ".join([*first, f"P.{model[1:]}", *errors, chosen]) + " |")

    random = np.random.default_rng(0)
    rows = random.uniform((57.08, -2.98, -125), (57.3, -2.6, -50), (500_000, 3))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        np.savetxt(path, rows, "%.6f", ",", header="lat,lon,level (dBm)", comments="")
        _, seconds, memory_gb = calibrate(*next(iter(SURVEYS.values())), path)
    print(f"\n500,000 rows: {seconds:.1f} s (target 20), {memory_gb:.2f} GB (target 1)")


if __name__ == "__main__":
    main()
