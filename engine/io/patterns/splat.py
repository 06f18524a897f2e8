"""SPLAT!'s pair of .az and .el files."""

from pathlib import Path

import numpy as np

from engine.errors import InputError
from engine.io.patterns.cuts import (
    FLAT_HORIZONTAL,
    FLAT_VERTICAL,
    NUMBER_START,
    Values,
    at_equal_steps,
    decibels,
    horizontal_cut,
    normalised,
    numbers_on,
    read_lines,
)
from engine.radio.antennas import Pattern
from engine.text.encodings import located
from engine.text.numerals import plain


def read_splat(path: Path, beside: bool) -> Pattern:
    files = {path.suffix.lower(): path}
    for suffix in (".az", ".el", ".AZ", ".EL") if beside else ():
        if path.with_suffix(suffix).is_file():
            files.setdefault(suffix.lower(), path.with_suffix(suffix))
    around, down, lean = FLAT_HORIZONTAL, FLAT_VERTICAL, (0.0, 0.0)
    if ".az" in files:
        with located(files[".az"].name):
            around = _read_azimuths(files[".az"])
    if ".el" in files:
        with located(files[".el"].name):
            down, lean = _read_elevations(files[".el"])
    return normalised(path.stem, around, down, lean)


def _splat_rows(path: Path, *first_counts: int) -> tuple[list[float], list[list[float]]]:
    """The numbers of the first line, and the rows of angle and relative field below it."""
    lines = [
        (number, plain(line)) for number, line in read_lines(path) if not line.startswith(("#", ";", "//"))
    ]
    while lines and not NUMBER_START.match(lines[0][1]):
        del lines[0]
    if len(lines) < 3:
        raise InputError("It is not a SPLAT! pattern: that is a first line, then lines of angle and field.")
    rows = []
    for number, line in lines[1:]:
        rows.append(numbers_on(number, line, 2))
        if not 0 <= rows[-1][1] <= 1.05:
            raise InputError(
                f"Line {number} has {rows[-1][1]:g}, but a relative field is from 0 to 1 (not dB or %)."
            )
    if not any(field for _, field in rows):
        raise InputError("Its relative field is zero in every direction.")
    return numbers_on(*lines[0], *first_counts), rows


def _read_azimuths(path: Path) -> Values:
    first, rows = _splat_rows(path, 1, 2)
    if first[1:] and (first[0] >= rows[0][0] or not 0 <= first[1] <= 1):
        raise InputError("Its first line must hold one number, the rotation in degrees.")
    rotation_deg, rows = (0, [first, *rows]) if first[1:] else (first[0], rows)
    angles, fields = np.array(rows).T
    return decibels(horizontal_cut(angles + rotation_deg, fields, least_steps=360))


def _read_elevations(path: Path) -> tuple[Values, tuple[float, float]]:
    first, rows = _splat_rows(path, 1, 2)
    tilt_deg, toward_deg = [*first, 0.0][:2]
    angles, fields = np.array(rows).T
    if abs(tilt_deg) >= 90 or (tilt_deg <= -10 and tilt_deg < angles[0] and toward_deg <= 1):
        raise InputError("Its first line must hold the tilt and the tilt's azimuth. For none, write 0 0.")
    if angles.min() > 0 or angles.max() < 80 or np.abs(angles).max() > 90:
        raise InputError(
            f"Its elevations run from {angles.min():g}° to {angles.max():g}°. They must run from -10° "
            "(above the horizon) to 90° (straight down). Is it cut short?"
        )
    lean = (round(tilt_deg, 4), round(toward_deg % 360, 4)) if tilt_deg else (0.0, 0.0)
    return decibels(at_equal_steps(angles, fields, -90, 90, least_steps=180)), lean
