"""Antenna patterns in the MSI/Planet format, and in SPLAT!'s pair of .az and .el files."""

import re
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from engine import limits
from engine.errors import InputError
from engine.radio.antennas import Pattern
from engine.text.encodings import decode, located, read_bytes
from engine.text.numerals import parse_number, plain

Values = NDArray[np.float64]

_MAX_BYTES = 2 * limits.MIB
_NULL_FIELD = 1e-3  # −60 dB stands for a relative field of zero
_MAX_STEPS = 18_000
_FLAT_HORIZONTAL, _FLAT_VERTICAL = np.zeros(360), np.zeros(181)
_SECTION = re.compile(r"(horizontal|vertical)[\s:=;,]*(\d{0,6})(?:[.,]0*)?[\s;,]*", re.IGNORECASE)
_NAME = re.compile(r"name\b[\s:=]*(.*)", re.IGNORECASE)
_MECHANICAL_TILT = re.compile(r"COMMENT Leans (-?\d{1,2}\.\d+) degrees toward (\d{1,3}\.\d+)")
_NUMBER_START = re.compile(r"""["']?[-+]?[.,]?\d""")


def read_pattern(path: str | PathLike[str], *, beside: bool = True) -> Pattern:
    """Read an antenna's radiation pattern from a file.

    Parameters
    ----------
    path : str or path-like
        An MSI/Planet file under any name, or a SPLAT! ``.az`` or ``.el`` file.
    beside : bool, default True
        Whether a ``.az`` file is joined by the ``.el`` file of the same stem, and the reverse.

    Returns
    -------
    Pattern
        The horizontal and the vertical cut, each relative to its own peak. [dB] A cut that the file
        lacks is flat. The file's stated gain is not used, because a site's EIRP is the power at the peak.

    Raises
    ------
    InputError
        If the file is no pattern, or is cut short. The message names the file and the line.

    Notes
    -----
    MSI/Planet files hold the loss from the peak in dB. SPLAT! files hold the relative field E from 0 to 1,
    which becomes 20 log10(E) dB, as in the section on antenna patterns of SPLAT!'s manual.

    Examples
    --------
    >>> pattern = read_pattern("panel.msi")  # doctest: +SKIP
    >>> float(pattern.gain_db(off_boresight_deg=180, depression_deg=0))  # doctest: +SKIP
    -25.0
    """
    path = Path(path)
    if path.suffix.lower() in (".az", ".el"):
        return _read_splat(path, beside)
    with located(path.name):
        return _read_msi(_lines(path), path.stem)


def msi_text(pattern: Pattern) -> str:
    """The pattern as an MSI/Planet file. The rear half of its vertical cut mirrors the front."""
    around = np.array(pattern.horizontal_db)
    down = np.array(pattern.vertical_db * 2 if len(pattern.vertical_db) == 1 else pattern.vertical_db)
    front_deg = np.linspace(-90, 90, len(down))
    cuts = {
        "HORIZONTAL": (np.linspace(0, 360, len(around), endpoint=False), around),
        "VERTICAL": (np.r_[front_deg, 180 - front_deg[1:-1]].round(6) % 360, np.r_[down, down[1:-1]]),
    }
    lines = [f"NAME {' '.join(pattern.name.split())}", "COMMENT Loss in dB from the pattern's peak"]
    if pattern.lean_deg:
        lines.append(f"COMMENT Leans {pattern.lean_deg:.4f} degrees toward {pattern.lean_toward_deg:.4f}")
    for section, (angles, gains) in cuts.items():
        lines.append(f"{section} {len(angles)}")
        lines += [
            f"{angles[i]:.9g} {np.format_float_positional(0.0 - gains[i], trim='0')}"
            for i in np.argsort(angles)
        ]
    return "\n".join(lines) + "\n"


def _lines(path: Path) -> list[tuple[int, str]]:
    text = decode(read_bytes(path, _MAX_BYTES, "It is too large to be an antenna pattern."))
    stripped = (line.strip() for line in re.split(r"\r*\n|\r", text))
    return [(number, line) for number, line in enumerate(stripped, 1) if line.strip(";,")]


def _numbers(number: int, line: str, *counts: int) -> list[float]:
    """The numbers on a line, up to any comment."""
    data = re.split(r"#|//|!|;(?!\s*[-+]?[\d.,]+[\s;]*$)", plain(line).replace('"', ""))[0].strip(" ,")
    words = re.split(r",? |\s*;\s*", data.strip(" ;"))
    if len(words) == 1 and 1 not in counts:
        words = data.split(",")
    with located(f"line {number}"):
        if len(words := [word for word in words if word]) not in counts:
            wanted = "one number" if counts == (1,) else "two numbers"
            raise InputError(f"{line[:40]!r} should be {wanted}.")
        return [parse_number(word, small=True) for word in words]


def _read_msi(lines: list[tuple[int, str]], stem: str) -> Pattern:
    name, section, lean = "", "", (0.0, 0.0)
    stated: dict[str, int] = {}
    rows: dict[str, list[list[float]]] = {}
    for number, line in lines:
        if heading := _SECTION.fullmatch(plain(line)):
            section = heading[1].upper()
            if section in rows:
                raise InputError(
                    f"Line {number} starts a second {section} cut. Keep one pattern in each file."
                )
            stated[section], rows[section] = int(heading[2] or 0), []
        elif section and _NUMBER_START.match(plain(line)):
            rows[section].append(_numbers(number, line, 2))
        elif leans := _MECHANICAL_TILT.fullmatch(line):
            lean = float(leans[1]), float(leans[2])
        elif not name and (named := _NAME.fullmatch(line)):
            name = " ".join(named[1].split())
    if not rows.get("HORIZONTAL"):
        raise InputError(
            "It has no HORIZONTAL cut, so it is not an MSI/Planet pattern. "
            "The names of SPLAT! patterns must end in .az and .el."
        )
    for section, count in stated.items():
        if len(rows[section]) < count:
            raise InputError(f"Its {section} cut has {len(rows[section])} of {count} lines. Is it cut short?")
    around = _horizontal_cut(*_msi_cut(rows["HORIZONTAL"]))
    down = _main_beam_half(*_msi_cut(rows["VERTICAL"])) if rows.get("VERTICAL") else _FLAT_VERTICAL
    return _pattern(name or stem, around, down, lean)


def _msi_cut(rows: list[list[float]]) -> tuple[Values, Values]:
    """Angles and gains. The format holds losses, but some makers write them with a minus sign."""
    angles, values = np.array(rows).T
    if values.min() < -1 and values.max() > 1:
        raise InputError("Its values are both above and below zero. They must be dB of loss from the peak.")
    return angles, -values if values.max() >= -values.min() else values


def _main_beam_half(angles_deg: Values, gains_db: Values) -> Values:
    """The front half of a full vertical circle; the rear half only where the main beam lies there."""
    halves = []
    for from_horizon in (angles_deg, 180 - angles_deg):
        down = (from_horizon + 180) % 360 - 180
        ends = np.interp([-90, 90], down, gains_db, period=360)
        inside = np.abs(down) < 90 - 1e-4
        halves.append(_at_equal_steps(np.r_[down[inside], -90, 90], np.r_[gains_db[inside], ends], -90, 90))
    front, rear = halves
    return rear if rear.max() > front.max() + 3 else front


def _read_splat(path: Path, beside: bool) -> Pattern:
    files = {path.suffix.lower(): path}
    for suffix in (".az", ".el", ".AZ", ".EL") if beside else ():
        if path.with_suffix(suffix).is_file():
            files.setdefault(suffix.lower(), path.with_suffix(suffix))
    around, down, lean = _FLAT_HORIZONTAL, _FLAT_VERTICAL, (0.0, 0.0)
    if ".az" in files:
        with located(files[".az"].name):
            around = _read_azimuths(files[".az"])
    if ".el" in files:
        with located(files[".el"].name):
            down, lean = _read_elevations(files[".el"])
    return _pattern(path.stem, around, down, lean)


def _splat_rows(path: Path, *first_counts: int) -> tuple[list[float], list[list[float]]]:
    """The numbers of the first line, and the rows of angle and relative field below it."""
    lines = [(number, plain(line)) for number, line in _lines(path) if not line.startswith(("#", ";", "//"))]
    while lines and not _NUMBER_START.match(lines[0][1]):
        del lines[0]
    if len(lines) < 3:
        raise InputError("It is not a SPLAT! pattern: that is a first line, then lines of angle and field.")
    rows = []
    for number, line in lines[1:]:
        rows.append(_numbers(number, line, 2))
        if not 0 <= rows[-1][1] <= 1.05:
            raise InputError(
                f"Line {number} has {rows[-1][1]:g}, but a relative field is from 0 to 1 (not dB or %)."
            )
    if not any(field for _, field in rows):
        raise InputError("Its relative field is zero in every direction.")
    return _numbers(*lines[0], *first_counts), rows


def _read_azimuths(path: Path) -> Values:
    first, rows = _splat_rows(path, 1, 2)
    if first[1:] and (first[0] >= rows[0][0] or not 0 <= first[1] <= 1):
        raise InputError("Its first line must hold one number, the rotation in degrees.")
    rotation_deg, rows = (0, [first, *rows]) if first[1:] else (first[0], rows)
    angles, fields = np.array(rows).T
    return _decibels(_horizontal_cut(angles + rotation_deg, fields, least_steps=360))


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
    return _decibels(_at_equal_steps(angles, fields, -90, 90, least_steps=180)), lean


def _horizontal_cut(angles_deg: Values, values: Values, least_steps: int = 1) -> Values:
    """Equal steps of azimuth from 0°, for samples anywhere on the circle."""
    angles = angles_deg % 360
    gaps = np.diff(np.unique(angles), append=angles.min() + 360)
    if gaps.max() > max(45, 3 * np.median(gaps)) and np.ptp(values) > 0 and len(gaps) > 12:
        raise InputError(f"Its horizontal cut has no values over {gaps.max():g}°. Is it cut short?")
    north = np.interp(0, angles, values, period=360)
    inside = angles > 0
    return _at_equal_steps(
        np.r_[angles[inside], 0, 360], np.r_[values[inside], north, north], 0, 360, least_steps
    )[:-1]


def _at_equal_steps(
    angles_deg: Values, values: Values, start_deg: int, stop_deg: int, least_steps: int = 1
) -> Values:
    """Values at the coarsest equal steps that meet every sample. The outermost samples are held."""
    angles, first = np.unique(angles_deg, return_index=True)
    span = stop_deg - start_deg
    for steps in (len(angles) - 1, span, 2 * span, 10 * span, 20 * span, _MAX_STEPS):
        positions = (angles - start_deg) / span * steps
        if least_steps <= steps <= _MAX_STEPS and np.abs(positions - positions.round()).max() < 1e-3:
            positions = positions.round()
            break
    return np.interp(np.arange(steps + 1), positions, values[first])


def _decibels(fields: Values) -> Values:
    """SPLAT! interpolates the field and not its logarithm, so cuts come here in steps of 1° or less."""
    return (20 * np.log10(np.maximum(fields / max(fields.max(), _NULL_FIELD), _NULL_FIELD))).round(4)


def _pattern(name: str, around_db: Values, down_db: Values, lean: tuple[float, float]) -> Pattern:
    horizontal, vertical = (tuple((cut - cut.max() + 0.0).tolist()) for cut in (around_db, down_db))
    return Pattern(name, horizontal, vertical, *lean)
