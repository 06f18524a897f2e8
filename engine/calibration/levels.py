"""From a receiver's levels to field strength."""

import math
from dataclasses import replace
from typing import Any

from engine.calibration.survey import UNIT_NAMES, LevelUnit, Survey
from engine.errors import InputError
from engine.text.encodings import fold
from engine.text.numerals import parse_number, split_quantity

#: E [dBµV/m] = P [dBm] + 20·log10(f [MHz]) + this, for an isotropic antenna (ITU-R P.525).
_ISOTROPIC_DB = 77.22
#: 1 kW ERP as an EIRP in dBm.
_KILOWATT_ERP_DBM = 62.15
_UNITS: dict[str, LevelUnit] = {"dbuv/m": "dbuv_m", "dbu": "dbuv_m", "dbm": "dbm", "dbuv": "dbuv"}
_UNITS["db"] = "path_loss_db"


def field_dbuv_m(survey: Survey, frequency_mhz: float, level: Any, unit: LevelUnit | None = None) -> Any:
    """The field that a level, or an array of them, stands for. `unit` is the survey's unless given.

    A path loss gives the field of an isotropic station of 1 kW ERP. An antenna with no stated gain or
    factor is taken for isotropic.
    """
    unit, isotropic_db = unit or survey.unit, _ISOTROPIC_DB + 20 * math.log10(frequency_mhz)
    if unit == "dbuv_m":
        return level
    if unit == "path_loss_db":
        return _KILOWATT_ERP_DBM - level + isotropic_db
    dbm_to_dbuv = 90 + 10 * math.log10(survey.impedance_ohm)
    at_antenna_dbm = level - (dbm_to_dbuv if unit == "dbuv" else 0) + (survey.cable_loss_db or 0)
    if survey.antenna_factor_db is not None:
        return at_antenna_dbm + dbm_to_dbuv + survey.antenna_factor_db
    return at_antenna_dbm + isotropic_db - (survey.gain_dbi or 0)


def with_noise_floor(survey: Survey, text: str, frequency_mhz: float) -> Survey:
    """`survey` with a floor that is typed with its unit, such as `-118 dBm`. `none` clears it."""
    if fold(text) in ("", "none"):
        return replace(survey, noise_floor=None)
    number, rest = split_quantity(text)
    unit = _UNITS.get(fold(rest).replace("μ", "u").replace(" ", "").replace("(", "").replace(")", ""))
    if not number or unit is None:
        raise InputError(
            f"{text!r} is not a level with its unit. Write it like -118dBm, 25dBuV/m or -10dBuV."
        )
    if (unit == "path_loss_db") != (survey.unit == "path_loss_db"):
        raise InputError(f"{survey.name} is in {UNIT_NAMES[survey.unit]}: give the noise floor in that too.")
    floor = parse_number(number, small=True)
    if unit != survey.unit:
        frequency_mhz = survey.frequency_mhz or frequency_mhz
        floor = field_dbuv_m(survey, frequency_mhz, floor, unit) - field_dbuv_m(survey, frequency_mhz, 0.0)
    return replace(survey, noise_floor=floor)


def receiver_text(survey: Survey) -> str:
    """How the levels became field strengths, in a sentence. Nothing where they needed no receiver."""
    if survey.unit not in ("dbm", "dbuv"):
        return ""
    antenna = f"an antenna gain of {survey.gain_dbi or 0:g} dBi"
    if survey.antenna_factor_db is not None:
        antenna = f"an antenna factor of {survey.antenna_factor_db:g} dB/m"
    uses_impedance = (survey.unit == "dbuv") == (survey.antenna_factor_db is None)
    across = f" across {survey.impedance_ohm:g} Ω" if uses_impedance else ""
    return (
        f"Levels in {UNIT_NAMES[survey.unit]}{across} were turned into field strengths with {antenna} and "
        f"a cable loss of {survey.cable_loss_db or 0:g} dB."
    )
