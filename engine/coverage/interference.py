"""Self-interference: what the stations' echoes, and any outside stations, leave of C/(N+I).

A signal that arrives τ after the start of the FFT window is wanted with the share w: 1 within the
guard interval, and (1 − x/T_u)² when it misses it by x on either side. One equalisation interval of
length T_p holds the guard interval and every wanted signal; outside it w is 0. C = Σ w·P and
I = Σ (1 − w)·P. Of the windows that put some signal at either end of the guard interval, the receiver
takes the one with the highest C/(N+I).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.coverage.fft_window import Windows, place_windows, unwanted_shares
from engine.coverage.service.fading import DRAWS, fading_groups, probability_of_service
from engine.coverage.service.outside import outside_fields
from engine.errors import InputError
from engine.radio import rooftop
from engine.scenario import Scenario
from engine.sites import Site
from engine.study import Study

LIGHT_M_PER_US = 299.792458


@dataclass(frozen=True, eq=False)
class Signals:
    """What reaches the receivers: a row for each station, and a column for each cell.

    Powers are multiples of that of the scenario's threshold, behind the receiving aerial. `nuisance` has
    the outside stations' powers times the protection ratio. `groups` says which stations fade together:
    the network's first, then the outside ones.
    """

    powers: NDArray[np.float32]
    arrivals_us: NDArray[np.float32]
    nuisance: NDArray[np.float32]
    groups: NDArray[np.int32]

    def take(self, columns: NDArray[np.int64]) -> "Signals":
        """The signals at some of the cells."""
        return Signals(
            self.powers.take(columns, 1),
            self.arrivals_us.take(columns, 1),
            self.nuisance.take(columns, 1),
            self.groups,
        )

    def delayed(self, delays_us: NDArray[np.float64]) -> "Signals":
        """The signals with a further static delay for each station."""
        return replace(self, arrivals_us=self.arrivals_us + delays_us.astype(np.float32)[:, None])


class Receiver:
    """A receiver of the scenario's system and reception. With no system, every echo is wanted."""

    def __init__(self, scenario: Scenario) -> None:
        if not scenario.judges_service:
            raise InputError("Delays and self-interference need a system: choose one, such as isdbt-mode3.")
        self._scenario, self.timing, self.budget = scenario, scenario.timing, scenario.link_budget
        self.required_db = scenario.cn_db
        self.required = np.float32(10 ** (self.required_db / 10))

    def signals(
        self,
        study: Study,
        sites: Sequence[Site],
        fields_dbuv_m: NDArray[np.float32],
        cells: NDArray[np.int64],
    ) -> Signals:
        """The signals of one or more `sites`, given their fields at `cells`, and of the outside stations."""
        scenario, count = self._scenario, len(sites)
        stations = (*sites, *study.outside_stations)
        x_m, y_m = map(np.array, study.grid.to_xy([s.lon for s in stations], [s.lat for s in stations]))
        level_db = np.concatenate([fields_dbuv_m, outside_fields(study, cells)], dtype=np.float32)
        level_db -= np.float32(scenario.threshold_dbuv_m)
        if scenario.reception == "fixed" and len(stations) > 1:
            east_m, north_m = (axis.astype(np.float32) for axis in study.grid.centre_xy(cells))
            strongest = level_db[:count].argmax(axis=0)
            x32, y32 = x_m.astype(np.float32), y_m.astype(np.float32)
            aim = np.arctan2(x32[strongest] - east_m, y32[strongest] - north_m)
            for level, x, y in zip(level_db, x32, y32, strict=True):
                off_axis_deg = np.degrees(np.arctan2(x - east_m, y - north_m) - aim)
                level += rooftop.discrimination_db(off_axis_deg, scenario.frequency_mhz)
        level_db[count:] += np.float32(scenario.outside_ratio_db)
        powers = _powers(level_db)
        groups = fading_groups(x_m, y_m) if self.budget else np.arange(len(stations), dtype=np.int32)
        return Signals(powers[:count], arrivals_us(study, sites, cells), powers[count:], groups)

    def windows(self, signals: Signals) -> Windows:
        """The FFT window of each cell, placed for the median fields."""
        if self.timing is None:
            first_us, last_us = signals.arrivals_us.min(axis=0), signals.arrivals_us.max(axis=0)
            return Windows(first_us, first_us, last_us, np.zeros_like(first_us))
        return place_windows(self.timing, signals.powers, signals.arrivals_us)

    def margin(self, signals: Signals, windows: Windows) -> NDArray[np.float32]:
        """C/(N+I) over the required ratio. A lone signal at the threshold has a margin of 1."""
        unwanted = 1 + self.required * windows.harmful + signals.nuisance.sum(axis=0)
        return (signals.powers.sum(axis=0) - windows.harmful) / unwanted

    def probability(self, signals: Signals, windows: Windows, draws: int = DRAWS) -> NDArray[np.float32]:
        """The location probability, P[Σ w·P ≥ ρ·Σ (1 − w)·P + Σ ρ_j·I_j + P(E_min)]. It needs a reception."""
        assert self.budget is not None
        net = signals.powers
        if self.timing is not None:
            net = net * (1 - (1 + self.required) * unwanted_shares(self.timing, windows, signals.arrivals_us))
        terms = np.concatenate([net, -signals.nuisance])
        return probability_of_service(terms, signals.groups, self.budget, draws)

    def limits(self, signals: Signals, windows: Windows) -> NDArray[np.uint8]:
        """What asks most of each cell: noise (0), the echoes (1) or an outside station (from 2 on).

        Each is taken alone, and asks for the wanted median that overcomes it at the required share of
        locations. Against a signal that fades too, the margin for that is µ·σ·√2.
        """
        margin_db = 0.0
        if self.budget is not None:
            margin_db = self.budget.distribution_factor * self.budget.sigma_db * math.sqrt(2)
        # Noise asks for the threshold, a power of 1. It is lowered here instead of raising all the others.
        noise = np.full_like(windows.harmful, 10 ** (-margin_db / 10))
        asked = np.vstack([noise, self.required * windows.harmful, signals.nuisance])
        return asked.argmax(axis=0).astype(np.uint8)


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


@dataclass(frozen=True, eq=False)
class Interference:
    """For each cell: C/(N+I), whether it reaches `required_db`, and where the FFT window starts.

    `window_us` is on the clock of `arrivals_us`: a signal's τ is its arrival less `window_us`.
    """

    cinr_db: NDArray[np.float32]
    served: NDArray[np.bool_]
    window_us: NDArray[np.float32]
    required_db: float


def interference(
    study: Study, sites: Sequence[Site], fields_dbuv_m: NDArray[np.float32], cells: NDArray[np.int64]
) -> Interference:
    """C/(N+I) of the median fields at `cells`, given one row of fields there for each site.

    The noise is such that one station alone at the scenario's threshold just meets the required ratio.
    """
    receiver = Receiver(study.scenario)
    margin, window_us = np.zeros((2, len(cells)), np.float32)
    if len(sites):
        signals = receiver.signals(study, sites, fields_dbuv_m, cells)
        windows = receiver.windows(signals)
        margin, window_us = receiver.margin(signals, windows), windows.start_us
    with np.errstate(divide="ignore"):
        cinr_db = 10 * np.log10(margin) + np.float32(receiver.required_db)
    return Interference(cinr_db, margin >= 1, window_us, receiver.required_db)


def _powers(level_db: NDArray[np.float32]) -> NDArray[np.float32]:
    """Levels as powers, in place: 1 or more exactly where the level is 0 dB or more."""
    # A nudge away from 0 dB keeps the rounding of exp from carrying a level across it.
    level_db += np.copysign(np.float32(1e-5), level_db)
    level_db *= np.float32(math.log(10) / 10)
    return np.exp(level_db, out=level_db)
