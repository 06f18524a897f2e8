"""The receiver's FFT window, and the power that falls outside it."""

import math

import numpy as np
from numpy.typing import NDArray

from engine.base.kernels import kernel, kernel_with
from engine.errors import InputError
from engine.radio import systems
from engine.scenario import Scenario

#: Cells are worked through in blocks that stay in the processor's cache.
_BLOCK = 256


class Receiver:
    """A receiver of the scenario's system. Powers are multiples of that of a field of E_min."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.system is None:
            raise InputError("Delays and self-interference need a system: choose one, such as isdbt-mode3.")
        self.timing = timing = systems.timing(scenario.system, scenario.guard, scenario.pilot_pattern)
        preset_db = systems.SYSTEMS[scenario.system].required_cn_db
        self.required_db = preset_db if scenario.required_cn_db is None else scenario.required_cn_db
        self.required = np.float32(10 ** (self.required_db / 10))
        self._e_min = np.float32(scenario.e_min_dbuv_m)
        slack_us = min(timing.equalisation_us - timing.guard_us, timing.useful_us)
        self._shape = np.float32(timing.guard_us), np.float32(slack_us), np.float32(1 / timing.useful_us)

    def powers(self, fields_dbuv_m: NDArray[np.float32]) -> NDArray[np.float32]:
        """Each field's power: 1 or more exactly where it reaches E_min."""
        level = np.subtract(fields_dbuv_m, self._e_min, dtype=np.float32, order="C")
        # A nudge away from E_min keeps the rounding of exp from carrying a field across it.
        level += np.copysign(np.float32(1e-5), level)
        level *= np.float32(math.log(10) / 10)
        return np.exp(level, out=level)

    def margin(
        self, powers: NDArray[np.float32], arrivals_us: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """C/(N+I) over the required ratio, and the window's start, for one or more stations.

        N is 1 over the required ratio, so that a lone signal at E_min has a margin of 1.
        """
        window_us = arrivals_us.min(axis=0)
        harmful = np.zeros_like(window_us)
        _place_windows(powers, arrivals_us, self._shape, window_us, harmful)
        return (powers.sum(axis=0) - harmful) / (1 + self.required * harmful), window_us


@kernel_with(fastmath={"nnan", "nsz"})
def _add_harm(
    powers: NDArray[np.float32],
    arrivals_us: NDArray[np.float32],
    anchor_us: NDArray[np.float32],
    shape: tuple[np.float32, np.float32, np.float32],
    leading: NDArray[np.float32],
    trailing: NDArray[np.float32],
) -> None:
    """Add one station's (1 − w)·P, with the anchor at the guard interval's start, and at its end."""
    guard_us, slack_us, per_useful = shape
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    for cell in range(len(powers)):
        after_us = arrivals_us[cell] - anchor_us[cell]
        outside_us = max(max(-after_us, after_us - guard_us), zero)
        lost = outside_us * per_useful if outside_us <= slack_us else one
        leading[cell] += lost * (two - lost) * powers[cell]
        outside_us = max(max(after_us, -after_us - guard_us), zero)
        lost = outside_us * per_useful if outside_us <= slack_us else one
        trailing[cell] += lost * (two - lost) * powers[cell]


@kernel
def _place_windows(
    powers: NDArray[np.float32],
    arrivals_us: NDArray[np.float32],
    shape: tuple[np.float32, np.float32, np.float32],
    window_us: NDArray[np.float32],
    harmful: NDArray[np.float32],
) -> None:
    """Move each window from the first arrival to where I is least, and store that I in `harmful`."""
    stations, cells = powers.shape
    guard_us = shape[0]
    leading, trailing = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    for first in range(0, cells, _BLOCK):
        past = min(first + _BLOCK, cells)
        window, least = window_us[first:past], harmful[first:past]
        trailing[:] = 0
        for station in range(stations):
            _add_harm(
                powers[station, first:past], arrivals_us[station, first:past], window, shape, least, trailing
            )
        harmed = False
        for cell in range(len(least)):
            harmed |= least[cell] > 0
        if not harmed:
            continue
        for anchor in range(stations):
            anchor_us = arrivals_us[anchor, first:past]
            leading[:] = 0
            trailing[:] = 0
            for station in range(stations):
                _add_harm(
                    powers[station, first:past],
                    arrivals_us[station, first:past],
                    anchor_us,
                    shape,
                    leading,
                    trailing,
                )
            for cell in range(len(least)):
                harm = min(leading[cell], trailing[cell])
                start_us = anchor_us[cell] if leading[cell] <= trailing[cell] else anchor_us[cell] - guard_us
                window[cell] = start_us if harm < least[cell] else window[cell]
                least[cell] = min(harm, least[cell])
