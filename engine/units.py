"""Powers, shares, places and channels, as engineers type them."""

import math
import re
import unicodedata
from dataclasses import dataclass

from engine.coordinates import parse_place
from engine.errors import InputError

__all__ = ["CHANNEL_PLANS", "channel_mhz", "parse_place", "parse_power_w", "parse_share"]

DIPOLE_GAIN_DB = 2.15

_WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "mw": 1e-3}
_DECIBEL_WATTS = {"dbw": 1.0, "dbm": 1e-3, "dbk": 1e3, "dbkw": 1e3}
_POWER = re.compile(r"(?P<number>[-+]?[\d.,]*\d\.?(?:e[-+]?\d+)?)\s*(?P<words>.*)", re.IGNORECASE)


def parse_power_w(text: str) -> float:
    """EIRP in watts, from a power with its unit: `10W`, `40 dBm`, or `1 kW ERP` (2.15 dB more)."""
    match = _POWER.fullmatch(_plain(text))
    words = (
        re.findall(r"[^\s()]+", re.sub(r"(?i)(ei?rp)", r" \1", match["words"].replace(".", "")))
        if match
        else []
    )
    if not match or not words or [word.lower() for word in words[1:]] not in ([], ["erp"], ["eirp"]):
        raise InputError(
            f"{text!r} is not a power with its unit. Write it like 10W, 1 kW ERP, 10 dBW or 40 dBm."
        )
    return to_eirp_w(_number(match["number"]), words[0], erp=words[-1].lower() == "erp")


def to_eirp_w(value: float, unit: str, *, erp: bool) -> float:
    """A power in one of the units W, kW, MW, mW, dBW, dBk and dBm, as EIRP in watts."""
    if unit.lower() in _DECIBEL_WATTS:
        watts = _DECIBEL_WATTS[unit.lower()] * 10 ** (min(value, 1000) / 10)
    elif unit.lower() in _WATTS:
        watts = value * (1e6 if unit == "MW" else _WATTS[unit.lower()])
    else:
        raise InputError(f"{unit!r} is not a unit of power. Use W, kW, dBW or dBm.")
    if not 0 < watts < math.inf:
        raise InputError(f"A power must be above zero, not {value:g} {unit}.")
    return watts * 10 ** (DIPOLE_GAIN_DB / 10) if erp else watts


def parse_share(text: str) -> float:
    """A share above 0 and up to 1, from `95%` or `0.95`. A bare number above 1 is a percentage."""
    plain = _plain(text)
    try:
        value = float(plain.removesuffix("%").replace(",", "."))
    except ValueError:
        value = math.nan
    share = value / 100 if plain.endswith("%") or value > 1 else value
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
    "uhf-6": ChannelPlan("UHF, 6 MHz (Americas)", 14, 69, 473.0, 6.0),
    "vhf-6": ChannelPlan("VHF, 6 MHz (Americas)", 7, 13, 177.0, 6.0),
    "uhf-8": ChannelPlan("UHF, 8 MHz (Europe, Africa, Asia)", 21, 69, 474.0, 8.0),
    "vhf-7": ChannelPlan("VHF, 7 MHz (Europe)", 5, 12, 177.5, 7.0),
    "uhf-japan": ChannelPlan("UHF, 6 MHz (Japan)", 13, 62, 473.0, 6.0),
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


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{text!r} is not a number.") from None
