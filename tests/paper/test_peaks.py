import numpy as np

from engine.planners.peaks import lattice, local_maxima
from tests.support import hills


def test_peaks_come_highest_first_and_a_plateau_counts_once():
    height = np.zeros((7, 9))
    height[1, 1], height[5, 8], height[2:5, 4:7] = 30, -1, 50
    height[6, 0] = 40
    everywhere = np.ones(height.shape, bool)
    assert local_maxima(height, everywhere).tolist()[:3] == [3 * 9 + 5, 6 * 9, 1 * 9 + 1]
    everywhere[2:5, 4:7] = False
    assert local_maxima(height, everywhere).tolist()[:2] == [6 * 9, 1 * 9 + 1]


def test_peaks_match_a_search_of_every_neighbourhood():
    height = hills(30, 40) - 500
    expected = [
        row * 40 + col
        for row, col in np.ndindex(height.shape)
        if height[row, col] >= height[max(row - 1, 0) : row + 2, max(col - 1, 0) : col + 2].max()
    ]
    assert sorted(local_maxima(height, np.ones(height.shape, bool))) == expected


def test_level_ground_is_no_peak():
    height, everywhere = np.full((9, 9), 12.0), np.ones((9, 9), bool)
    assert len(local_maxima(height, everywhere)) == 0
    height[4, 4] = 13
    assert local_maxima(height, everywhere).tolist() == [40]


def test_a_lattice_is_regular_and_serves_a_narrow_strip():
    assert lattice(np.ones((6, 6), bool), 3).tolist() == [7, 10, 25, 28]
    strip = np.zeros((6, 6), bool)
    assert len(lattice(strip, 3)) == 0
    strip[0] = True
    assert lattice(strip, 3).tolist() == [1, 4]
