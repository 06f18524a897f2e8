"""Powers and shares, as engineers type them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from engine.errors import InputError
from engine.text.numerals import parse_number, plain, readings, split_quantity

#: EIRP over ERP: the gain of a half-wave dipole.
DIPOLE_GAIN_DB = 2.15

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
