"""How far the size of the cells moves P.1812's maps: `python -m tests.benchmarks.p1812_cell_size`."""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import ndimage

from engine.build import build_study
from engine.io.regions import read_region
from engine.propagation.p1812 import predictor
from engine.scenario import Scenario
from tests.support import SHARED

TARGET_DB = 2.0
CELLS_M = 30, 45, 60, 75, 90
#: The folder, region, terrain and frequency in MHz of each place.
PLACES = {
    "Queimados": ("queimados", "queimados.geojson", "S23W044.hgt.zip", 600),
    "Scar Hill": ("measurements/scarhill", "region.geojson", "N57W003.hgt.zip", 915.95),
}
SURROUNDINGS = "rural", "suburban", "urban", "dense_urban", "land cover"
#: Masts and receivers, in m.
HEIGHTS_M = (30, 1.5), (30, 10), (8, 1.5), (8, 10)


def with_land_cover(terrain):
    """Made-up woods, fields and towns, a few hundred metres across, and the same on every grid."""
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(512, 512)), 3, mode="wrap")
    places = np.array(terrain.grid.centre_xy(np.arange(terrain.grid.size))) / 30
    values = ndimage.map_coordinates(noise / noise.std(), places, order=1, mode="grid-wrap")
    codes = np.array([10, 30, 50], np.uint8)[np.digitize(values, [-0.5, 0.5])]
    return replace(terrain, land_cover=codes.reshape(terrain.grid.shape))


def mean_fields(terrain, frequency_mhz, sites, points):
    """The mean field in dBµV/m at `points` from `sites`, by surroundings and heights."""
    grid, covered = terrain.grid, with_land_cover(terrain)
    means = []
    for around, (mast_m, rx_m) in product(SURROUNDINGS, HEIGHTS_M):
        patchy = around == "land cover"
        scenario = Scenario(
            frequency_mhz=frequency_mhz, rx_height_m=rx_m, environment="rural" if patchy else around
        )
        predict = predictor(covered if patchy else terrain, scenario, grid.cells_at(*points))
        means.append(np.mean([predict(site, mast_m) for site in grid.cells_at(*sites)]))
    return np.reshape(means, (len(SURROUNDINGS), len(HEIGHTS_M)))


def main():
    worst_db = 0
    for name, (folder, region, tile, frequency_mhz) in PLACES.items():
        roi = read_region(SHARED / folder / region)
        studies = [build_study(roi, SHARED / folder / tile, Scenario(resolution_m=size)) for size in CELLS_M]
        rng, finest = np.random.default_rng(0), studies[0]
        sites, points = (finest.grid.centre_lonlat(rng.choice(finest.cells, count)) for count in (24, 500))
        means = np.array([mean_fields(study.terrain, frequency_mhz, sites, points) for study in studies])
        spread_db = np.ptp(means, axis=0)
        worst_db = max(worst_db, spread_db.max())
        print(f"{name}: the range of the mean field in dB over cells of {CELLS_M} m, for heights {HEIGHTS_M}")
        for around, row in zip(SURROUNDINGS, spread_db, strict=True):
            print(f"  {around:12}", *(f"{value:5.1f}" for value in row))
    print(f"At most {worst_db:.1f} dB (target {TARGET_DB})")
    return int(worst_db > TARGET_DB)


if __name__ == "__main__":
    sys.exit(main())
