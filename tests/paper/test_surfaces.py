"""Each surface against values worked out from its equation."""

from math import log10, sqrt

import numpy as np
import pytest
import shapely
from pytest import approx

from engine.planners.paper.candidate import UNTRIED, Candidate
from engine.planners.paper.region import Region, next_radius, quadrant
from engine.planners.paper.surfaces import (
    Voronoi,
    highest_share,
    normalised_height,
    outside_pull,
    ranked_peaks,
    shared_out,
)
from engine.planners.paper.terrain_surfaces import TerrainSurfaces
from engine.terrain.grid import Grid
from tests.support import study_on

GRID = Grid(0, 0, 0, 0, 10, 21, 21)
#: One row of ten cells with peaks at 1 and 6, whose Voronoi cells are 0 to 3 and 4 to 9.
STRIP = Voronoi.of(np.array([1, 6]), np.ones((1, 10), bool))
STRIP_CLOSENESS = [log10(1 + 9 * g) for g in (1 / 2, 1, 1 / 2, 0, 1 / 3, 2 / 3, 1, 2 / 3, 1 / 3, 0)]


def candidate(voronoi=STRIP, peak_weights=(0, 1), seed=1, kappa=2.0, alpha=8.0, gamma=5.0):
    height, outside = (np.full(voronoi.owner.shape, value, np.float32) for value in (0.5, 0.25))
    return Candidate(height, outside, voronoi, np.float32(peak_weights), kappa, alpha, gamma, 0.4, 0.01, seed)


def test_an_is_log_height_over_its_largest():
    heights = np.float32([[1000, 100, 10, 1, 0.2, 0, -400]])
    assert normalised_height(heights)[0] == approx([1, 2 / 3, 1 / 3, 0, 0, 0, 0])
    assert not normalised_height(np.float32([[-5, 0]])).any()


def test_rho_keeps_that_share_of_the_peaks():
    peaks = np.arange(10)
    assert [len(highest_share(peaks, rho)) for rho in (0.01, 0.2, 0.6, 1)] == [1, 2, 6, 10]
    assert highest_share(peaks, 0.3).tolist() == [0, 1, 2]


def test_any_share_of_the_lattice_on_flat_ground_is_spread_out():
    points = highest_share(ranked_peaks(np.zeros((60, 60), np.float32), np.ones((60, 60), bool)), 0.2)
    rows, cols = np.divmod(points, 60)
    assert np.bincount(rows // 30 * 2 + cols // 30, minlength=4).min() >= len(points) / 6


def test_nc_falls_from_each_uncovered_peak_of_the_nearest_station():
    first, second = shared_out(np.array([1.0, 1.0]), STRIP.peaks, np.array([0, 9]), 10)
    assert candidate(peak_weights=first).uncovered_pull()[0] == approx(STRIP_CLOSENESS[:4] + [0] * 6)
    assert candidate(peak_weights=second).uncovered_pull()[0] == approx([0] * 4 + STRIP_CLOSENESS[4:])
    assert shared_out(np.array([0.0, 1.0]), STRIP.peaks, np.array([0, 9]), 10).tolist() == [[0, 0], [0, 1]]


def test_a_voronoi_cell_needs_a_station_while_its_peak_is_uncovered():
    ground = TerrainSurfaces(study_on(np.zeros((1, 10)), border=0))
    assert ground.need(STRIP, np.arange(10) == 1).tolist() == [0, 1]
    assert ground.need(STRIP, np.arange(10) != 1).tolist() == [1, 0]


def test_with_a_population_nc_follows_the_uncovered_people():
    people = np.float32([[8, 0, 0, 50, 0, 0, 0, 0, 24, 24]])
    need = TerrainSurfaces(study_on(np.zeros((1, 10)), border=0, population=people)).need(
        STRIP, np.arange(10) == 3
    )
    assert need == approx([8 / 4, 48 / 6])
    assert shared_out(need, STRIP.peaks, np.array([0]), 10).tolist() == [[0.25, 1]]


def test_sfr_is_the_mean_of_closeness_to_outside_peaks_and_to_the_centroid():
    roi = np.arange(9)[None] < 3
    to_peak = [0, 0, 0, *(log10(1 + 9 * g) for g in (0, 1 / 3, 2 / 3, 1, 2 / 3, 1 / 3))]
    to_centre = [1 - abs(col - 1) / 7 for col in range(9)]
    assert outside_pull(roi, np.array([6]))[0] == approx(np.add(to_peak, to_centre) / 2)


def test_sfr_measures_distance_in_both_directions():
    roi = np.zeros((5, 5), bool)
    roi[2, 2] = True
    to_peak, to_centre = log10(1 + 9 * (1 - sqrt(5) / sqrt(32))), 1 - 1 / sqrt(8)
    assert outside_pull(roi, np.array([0]))[1, 2] == approx((to_peak + to_centre) / 2)


def test_frc_is_one_until_tried_then_a_share_of_the_best():
    coverage = np.float32([UNTRIED, 0.4, 0.1, 0.011, 0.01, 0])
    assert candidate().track_record(coverage) == approx([1, 1, 0.25, 0.0275, 0.01, 0.01])


def test_cand_is_frc_times_the_weighted_sum_plus_a():
    coverage = np.full(10, UNTRIED, np.float32)
    coverage[6] = 0.1
    noise = candidate(kappa=0.0, alpha=0.0, gamma=0.0).values(coverage)
    values = candidate().values(coverage) - noise
    assert values[[1, 5, 6]] == approx([1 + 2, 1 + 2 + 5 * log10(7), 0.25 * (1 + 2 + 5)])


def test_a_is_uniform_below_a_twentieth_and_follows_its_seed():
    plain = Voronoi.of(np.array([0]), np.ones((200, 200), bool))
    first, again, other = (
        candidate(plain, [0], seed, 0.0, 0.0, 0.0).values(np.full(40_000, UNTRIED, np.float32))
        for seed in (1, 1, 2)
    )
    assert first.min() >= 0 and first.max() < 0.05
    assert np.histogram(first, 5, (0, 0.05))[0] == approx([8000] * 5, rel=0.04)
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.02
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 0.02


@pytest.mark.parametrize(
    ("radius", "rose", "expected"), [(8, True, 4), (8, False, 16), (1.5, True, 1), (16, False, 20)]
)
def test_the_radius_shrinks_after_a_gain_and_else_grows(radius, rose, expected):
    assert next_radius(radius, rose, 2, (40, 90)) == expected


def test_rb_is_the_disc_cut_to_the_stations_quadrant():
    # d_m = 30 / (30 + 10) · 12 = 9, so the axes are row 12 and column 2 + 9.
    region = Region((8, 9), 6, quadrant((8, 9), (12, 2), (12, 14), 30, 10))
    rows, cols = np.indices(GRID.shape)
    assert np.array_equal(
        region.mask(GRID), (np.hypot(rows - 8, cols - 9) <= 6) & (rows <= 12) & (cols <= 11)
    )


def test_rb_is_the_disc_alone_without_overlap_and_half_of_it_on_an_axis():
    assert quadrant((8, 9), (12, 2), (12, 14), 0, 0) == ()
    assert Region((5, 5), 1).mask(GRID).sum() == 5
    assert quadrant((12, 3), (12, 2), (12, 14), 1, 1) == ((0, -1, 8),)


def test_the_outline_holds_the_cells_of_any_region():
    random = np.random.default_rng(0)
    for _ in range(50):
        station, m, p = (tuple(point) for point in random.integers(21, size=(3, 2)).tolist())
        region = Region(station, random.uniform(1, 10), quadrant(station, m, p, *random.integers(9, size=2)))
        outline, inside = shapely.Polygon(region.outline(GRID)), region.mask(GRID).ravel() > 0
        centres = shapely.points(*GRID.centre_xy(np.arange(GRID.size)))
        assert inside[station[0] * 21 + station[1]]
        assert shapely.dwithin(outline, centres[inside], 0.2).all()
        assert not shapely.contains(outline.buffer(-0.01), centres[~inside]).any()
