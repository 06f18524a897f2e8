"""The OFDM timing of each broadcast system."""

import math
from dataclasses import dataclass
from fractions import Fraction

from engine.errors import InputError


@dataclass(frozen=True)
class System:
    """A transmission mode, and the guard intervals that it allows."""

    label: str
    useful_us: float
    guards: tuple[str, ...]
    default_guard: str
    required_cn_db: float


@dataclass(frozen=True)
class Timing:
    """T_u, T_g and the equalisation interval T_p of one mode. T_p is infinite where there is none."""

    useful_us: float
    guard_us: float
    equalisation_us: float


#: D_x of each DVB-T2 pilot pattern: every how many carriers one bears scattered pilots.
_PILOT_SPACING = {"PP1": 3, "PP2": 6, "PP3": 6, "PP4": 12, "PP5": 12, "PP6": 24, "PP7": 24, "PP8": 6}
#: The share of the pilots' Nyquist limit, T_u / D_x, that a DVB-T2 receiver equalises.
_USABLE_NYQUIST = 57 / 64

#: The pilot patterns that DVB-T2 (SISO) allows for each FFT size and guard; the first is the default.
_T2_PILOTS: dict[int, dict[str, tuple[int, ...]]] = {
    1: {"1/4": (1,), "1/8": (2, 3), "1/16": (4, 5)},
    2: {"1/4": (1,), "1/8": (2, 3), "1/16": (4, 5), "1/32": (4, 7)},
    4: {"1/4": (1,), "1/8": (2, 3), "1/16": (4, 5), "1/32": (4, 7)},
    8: {
        "1/4": (1, 8), "19/128": (2, 3, 8), "1/8": (2, 3, 8), "19/256": (4, 5, 8), "1/16": (4, 5, 8),
        "1/32": (4, 7), "1/128": (7,),
    },
    16: {
        "1/4": (1, 8), "19/128": (2, 3, 8), "1/8": (2, 3, 8), "19/256": (4, 2, 5, 8), "1/16": (4, 2, 5, 8),
        "1/32": (4, 6, 7), "1/128": (7,),
    },
    32: {
        "19/128": (2, 8), "1/8": (2, 8), "19/256": (4, 2, 8), "1/16": (4, 2, 8),
        "1/32": (4, 6), "1/128": (7,),
    },
}  # fmt: skip
_PILOTS = {f"dvbt2-{size}k": guards for size, guards in _T2_PILOTS.items()}

_FOUR_GUARDS = ("1/4", "1/8", "1/16", "1/32")
_DAB, _DAB_GUARD = "dab-mode1", "63/256"

SYSTEMS = {
    **{
        f"isdbt-mode{mode}": System(f"ISDB-T mode {mode} (6 MHz)", useful_us, _FOUR_GUARDS, "1/16", 20.0)
        for mode, useful_us in ((1, 252.0), (2, 504.0), (3, 1008.0))
    },
    **{
        f"dvbt-{size}k": System(f"DVB-T {size}k (8 MHz)", 112.0 * size, _FOUR_GUARDS, "1/8", 20.0)
        for size in (2, 8)
    },
    **{
        f"dvbt2-{size}k": System(f"DVB-T2 {size}k (8 MHz)", 112.0 * size, tuple(guards), "1/16", 20.0)
        for size, guards in _T2_PILOTS.items()
    },
    _DAB: System("DAB mode I", 1000.0, (_DAB_GUARD,), _DAB_GUARD, 15.0),
}


def pilot_patterns(system: str, guard: str | None = None) -> tuple[str, ...]:
    """The pilot patterns to choose from, the default first. Only DVB-T2 has a choice."""
    numbers = _PILOTS.get(system, {}).get(_checked_guard(system, guard), ())
    return tuple(f"PP{number}" for number in numbers)


def timing(system: str, guard: str | None = None, pilot_pattern: str | None = None) -> Timing:
    """The timing of `system` with `guard`; the system's defaults where none is given."""
    guard = _checked_guard(system, guard)
    mode, patterns = SYSTEMS[system], pilot_patterns(system, guard)
    guard_us = mode.useful_us * float(Fraction(guard))
    if not patterns:
        if pilot_pattern is not None:
            raise InputError(f"{mode.label} has no choice of pilot pattern: that is for DVB-T2 only.")
        return Timing(mode.useful_us, guard_us, math.inf if system == _DAB else mode.useful_us / 3)
    pattern = patterns[0] if pilot_pattern is None else pilot_pattern.strip().upper()
    if pattern not in patterns:
        raise InputError(
            f"{mode.label} with guard {guard} has no pilot pattern {pilot_pattern!r}. "
            f"Choose one of: {', '.join(patterns)}."
        )
    equalisation_us = _USABLE_NYQUIST * mode.useful_us / _PILOT_SPACING[pattern]
    # PP8 receivers estimate the channel from data too, which is how it serves a guard of 1/4.
    return Timing(mode.useful_us, guard_us, max(equalisation_us, guard_us))


def _checked_guard(system: str, guard: str | None) -> str:
    if system not in SYSTEMS:
        raise InputError(f"Unknown system {system!r}. Choose one of: {', '.join(SYSTEMS)}.")
    mode = SYSTEMS[system]
    if guard is None:
        return mode.default_guard
    if (compact := guard.replace(" ", "")) not in mode.guards:
        choices = ", ".join(f"{each} ({mode.useful_us * Fraction(each):.4g} µs)" for each in mode.guards)
        raise InputError(f"{mode.label} has no guard interval {guard!r}. Choose one of: {choices}.")
    return compact
