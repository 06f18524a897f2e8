"""Powers, shares, places and channels, as engineers type them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from engine.coordinates import parse_place
from engine.errors import InputError
from engine.numerals import parse_number, plain, readings, split_quantity
from engine.propagation.model import DIPOLE_GAIN_DB

__all__ = ["CHANNEL_PLANS", "channel_mhz", "parse_place", "parse_power_w", "parse_share"]

_WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "MW": 1e6, "mw": 1e-3}
_DECIBEL_WATTS = {"dbw": 1.0, "dbm": 1e-3, "dbk": 1e3, "dbkw": 1e3}


@dataclass(frozen=True)
class PowerWords:
    """What a text says of a power: its unit, "erp" or "eirp" (each may be empty), and whether more."""

    unit: str
    reference: str
    has_more: bool

    @classmethod
    @lru_cache(maxsize=64)
    def of(cls, text: str) -> "PowerWords":
        spelled = re.sub(r"(?i)e\.?(i?)\.?r\.?p", r" e\1rp ", plain(text))
        spelled = re.sub(r"(?i)\bd ?b[ (]*(k ?w|[wmk])\b", r"db\1", spelled)
        spelled = re.sub(r"(?i)(\b[km]|dbk) (w)\b", r"\1\2", spelled)
        words = [word if word == "MW" else word.lower() for word in re.findall(r"[^\W_]+", spelled)]
        units = [word for word in words if word in _WATTS or word in _DECIBEL_WATTS]
        references = [word for word in words if word in ("erp", "eirp")]
        unit, reference = (found[0] if len(set(found)) == 1 else "" for found in (units, references))
        return cls(unit, reference, any(word not in (unit, reference) for word in words))

    @property
    def in_decibels(self) -> bool:
        return self.unit in _DECIBEL_WATTS

    def eirp_w(self, value: float) -> float:
        """EIRP in watts. ERP refers to a half-wave dipole, so the EIRP is 2.15 dB more."""
        if self.in_decibels:
            watts = _DECIBEL_WATTS[self.unit] * 10 ** (min(value, 1000) / 10)
        else:
            watts = _WATTS[self.unit] * value
        if watts <= 0:
            raise InputError(f"A power must be above zero, not {watts:g} W.")
        return watts * 10 ** (DIPOLE_GAIN_DB / 10) if self.reference == "erp" else watts


def parse_power_w(text: str) -> float:
    """EIRP in watts, from a power with its unit: `10W`, `40 dBm`, or `1 kW ERP` (2.15 dB more)."""
    number, rest = split_quantity(text)
    words = PowerWords.of(rest)
    if not number or not words.unit or words.has_more:
        raise InputError(
            f"{text!r} is not a power with its unit. Write it like 10W, 1 kW ERP, 10 dBW or 40 dBm."
        )
    return words.eirp_w(parse_number(number, "." if "." in number else None, small=words.in_decibels))


def parse_share(text: str) -> float:
    """A share above 0 and up to 1, from `95%` or `0.95`. A bare number above 1 is a percentage."""
    number, rest = split_quantity(text)
    value = max(readings(number, small=True).values(), default=0) if rest in ("", "%") else 0
    share = value / 100 if rest or value > 1 else value
    if not 0 < share <= 1:
        raise InputError(f"{text!r} is not a share above 0 and up to 100%. Write it like 95% or 0.95.")
    return share


@dataclass(frozen=True)
class ChannelPlan:
    """Evenly spaced channels, of which `first` is centred on `first_mhz`."""

    label: str
    first: int
    last: int
    first_mhz: float
    spacing_mhz: float


CHANNEL_PLANS = {
    "uhf-brazil": ChannelPlan("UHF, 6 MHz (Brazil)", 14, 69, 473 + 1 / 7, 6.0),
    "uhf-6": ChannelPlan("UHF, 6 MHz (Americas)", 14, 69, 473.0, 6.0),
    "vhf-6": ChannelPlan("VHF, 6 MHz (Americas)", 7, 13, 177.0, 6.0),
    "uhf-8": ChannelPlan("UHF, 8 MHz (Europe, Africa, Asia)", 21, 69, 474.0, 8.0),
    "vhf-7": ChannelPlan("VHF, 7 MHz (Europe)", 5, 12, 177.5, 7.0),
    "uhf-japan": ChannelPlan("UHF, 6 MHz (Japan)", 13, 62, 473 + 1 / 7, 6.0),
    "uhf-australia": ChannelPlan("UHF, 7 MHz (Australia)", 28, 51, 529.5, 7.0),
}


def channel_mhz(number: int, plan: str | ChannelPlan) -> float:
    """The centre frequency of a channel, in one of `CHANNEL_PLANS` or the plan with that key."""
    if isinstance(plan, str):
        if plan not in CHANNEL_PLANS:
            raise InputError(f"There is no channel plan {plan!r}. Choose among {', '.join(CHANNEL_PLANS)}.")
        plan = CHANNEL_PLANS[plan]
    if number not in range(plan.first, plan.last + 1):
        raise InputError(f"{plan.label} has channels {plan.first} to {plan.last}, not {number}.")
    return plan.first_mhz + (number - plan.first) * plan.spacing_mhz
