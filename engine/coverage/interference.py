"""Self-interference: what the stations' echoes leave of C/(N+I).

A signal that arrives τ after the start of the FFT window is wanted with the share w: 1 within the
guard interval, (1 − x/T_u)² when it misses it by x on either side, and 0 once x passes T_p − T_g.
C = Σ w·P and I = Σ (1 − w)·P. Of the windows that put some signal at either end of the guard
interval, the receiver takes the one with the highest C/(N+I).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.coverage.fft_window import Receiver
from engine.sites import Site
from engine.study import Study

LIGHT_M_PER_US = 299.792458


@dataclass(frozen=True, eq=False)
class Interference:
    """For each cell: C/(N+I), whether it reaches `required_db`, and where the FFT window starts.

    `window_us` is on the clock of `arrivals_us`: a signal's τ is its arrival less `window_us`.
    """

    cinr_db: NDArray[np.float32]
    served: NDArray[np.bool_]
    window_us: NDArray[np.float32]
    required_db: float


def arrivals_us(study: Study, sites: Sequence[Site], cells: NDArray[np.int64]) -> NDArray[np.float32]:
    """When each site's signal reaches each cell: its travel along the ground plus its static delay."""
    grid = study.grid
    rows, cols = (axis.astype(np.float32) for axis in np.divmod(np.asarray(cells, np.int32), grid.cols))
    arrivals = np.empty((len(sites), len(rows)), np.float32)
    for arrival, site in zip(arrivals, sites, strict=True):
        row, col = divmod(study.cell_of(site), grid.cols)
        np.sqrt((rows - row) ** 2 + (cols - col) ** 2, out=arrival)
        arrival *= np.float32(grid.cell_m / LIGHT_M_PER_US)
        arrival += np.float32(site.delay_us)
    return arrivals


def interference(
    study: Study, sites: Sequence[Site], fields_dbuv_m: NDArray[np.float32], cells: NDArray[np.int64]
) -> Interference:
    """C/(N+I) at `cells`, given one row of fields there for each site.

    The noise is such that one station alone at E_min just meets the required ratio.
    """
    receiver = Receiver(study.scenario)
    if len(sites):
        margin, window_us = receiver.margin(receiver.powers(fields_dbuv_m), arrivals_us(study, sites, cells))
    else:
        margin, window_us = np.zeros((2, len(cells)), np.float32)
    with np.errstate(divide="ignore"):
        cinr_db = 10 * np.log10(margin) + np.float32(receiver.required_db)
    return Interference(cinr_db, margin >= 1, window_us, receiver.required_db)
