"""The best planner on ten times the cells: `python -m tests.benchmarks.scale`.

The ROI is Queimados, enlarged about its centre to ten times its area.
"""

import sys
import tempfile
from pathlib import Path

import shapely
from shapely import affinity

from engine.io.regions import read_region
from engine.terrain.regions import area_km2
from tests.benchmarks.best import ROI, command, compile_kernels

TARGET_S, TARGET_GB = 120, 4
CASES = ("--stations 9 --eirp 100W", "--target 95%", "--stations 40")


def main():
    compile_kernels("p1546")
    region = affinity.scale(read_region(ROI), 10**0.5, 10**0.5)
    print(f"An ROI of {area_km2(region):.0f} km²")
    with tempfile.TemporaryDirectory() as folder:
        roi = Path(folder) / "large.geojson"
        roi.write_text(shapely.to_geojson(region))
        return [command(options, roi, options, TARGET_S, TARGET_GB) for options in CASES]


if __name__ == "__main__":
    sys.exit(not all(main()))
