"""Radio Mobile's .ant files: one gain in dB on each line, for each degree.

The first 360 run clockwise from boresight. Any more run from the zenith down through the front horizon: to
the nadir in version 2, and on up the back in version 3 (radiomobile.pe1mew.nl, "Antenna .ant format").
"""

import re

import numpy as np

from engine.errors import InputError
from engine.io.patterns.cuts import (
    FLAT_VERTICAL,
    NUMBER_START,
    Lines,
    at_equal_steps,
    main_beam_half,
    normalised,
    numbers_on,
)
from engine.radio.antennas import Pattern
from engine.text.numerals import plain


def is_one_column(lines: Lines) -> bool:
    """Whether most lines hold a single number. With a decimal comma it is 0 or less, unlike an azimuth."""
    values = [value for _, value in _values(lines)]
    single = [re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?|(-\d+|0),\d+", value, re.I) for value in values]
    return sum(map(bool, single)) > 0.8 * len(values)


def read_radio_mobile(lines: Lines, name: str) -> Pattern:
    gains_db = np.array([numbers_on(number, value, 1)[0] for number, value in _values(lines)])
    if len(gains_db) not in (360, 540, 541, 720):
        raise InputError(
            f"It has one column of {len(gains_db)} values. A Radio Mobile pattern has 360, 540, 541 or 720, "
            "and a table has two columns, azimuth and relative field. Is it cut short?"
        )
    if gains_db.min() >= 0 and np.ptp(gains_db) > 0:
        raise InputError("Its values are above zero, but Radio Mobile's are dB from the peak: 0 or less.")
    horizontal_db, rest_db = gains_db[:360], gains_db[360:]
    depression_deg = np.arange(-90, len(rest_db) - 90, dtype=np.float64)
    if len(rest_db) == 360:
        vertical_db = main_beam_half(depression_deg, rest_db)
    else:
        vertical_db = at_equal_steps(depression_deg, rest_db, -90, 90, 180) if len(rest_db) else FLAT_VERTICAL
    return normalised(name, horizontal_db, vertical_db)


def _values(lines: Lines) -> Lines:
    """The lines that start with a number, without what a spreadsheet puts around it."""
    cells = ((number, plain(line).replace('"', "").strip(" ;,")) for number, line in lines)
    return [(number, cell) for number, cell in cells if NUMBER_START.match(cell)]
