"""The OFDM timing of each broadcast system."""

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
    """T_u, T_g and the equalisation interval of one mode."""

    useful_us: float
    guard_us: float
    equalisation_us: float


SYSTEMS = {"isdbt-mode3": System("ISDB-T mode 3", 1008.0, ("1/4", "1/8", "1/16", "1/32"), "1/16", 20.0)}


def timing(system: str, guard: str | None = None, pilot_pattern: str | None = None) -> Timing:
    """The timing of `system` with `guard`; the system's defaults where none is given."""
    if system not in SYSTEMS:
        raise InputError(f"Unknown system {system!r}. Choose one of: {', '.join(SYSTEMS)}.")
    mode = SYSTEMS[system]
    guard_us = mode.useful_us * float(Fraction(guard or mode.default_guard))
    return Timing(mode.useful_us, guard_us, mode.useful_us / 3)
