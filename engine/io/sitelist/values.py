"""The values in a table's cells, in the units of `Site`."""

import math
import re
from collections.abc import Callable

from engine.errors import InputError
from engine.io.sitelist.columns import UNITS, Column
from engine.io.sitelist.tables import Cell, Row, Table
from engine.text.coordinates import Axis, checked_place, parse_degrees, parse_place
from engine.text.encodings import fold, located
from engine.text.numerals import parse_number, plain, shown_mark, split_quantity
from engine.text.units import PowerWords

_BLANKS = ("", "-", "--", "n/a", "na", "n/d", "nd", "null", "none", "nan")
_CURRENCY = re.compile(r"(?i)[a-z]{0,2}\$|[€£¥]|\b(brl|usd|eur|gbp|reais)\b")
_POINT = re.compile(r"(?i)point ?z? ?\( ?(\S+) ([^\s)]+)[^)]*\)")
_ANGLES = ("lat", "lon", "lat_minutes", "lat_seconds", "lon_minutes", "lon_seconds")
_TURNS = ("azimuth_deg", "tilt_deg", "tilt_electrical", "tilt_mechanical")
_AMOUNTS = ("eirp_w", "height_m", "delay_us", "cost")
# How far two columns for one quantity may differ by rounding alone.
_AGREEMENT = {"lat": {"abs_tol": 1e-3}, "lon": {"abs_tol": 1e-3}, "eirp_w": {"rel_tol": 0.1}}


class Values:
    """Reads the rows of one table, whose other cells settle whether 1,234 has decimals."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._marks = {
            column.index: self._shown_marks(quantity, column)
            for quantity in (*_ANGLES, *_TURNS, *_AMOUNTS)
            for column in table.columns.get(quantity, ())
        }

    def text(self, row: Row, quantity: str) -> str:
        """The first filled cell of a quantity, as it is written."""
        cells = (row[column.index] for column in self._table.columns.get(quantity, ()))
        cell = next((cell for cell in cells if cell is not None), "")
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    def place(self, row: Row) -> tuple[float, float]:
        """Latitude and longitude."""
        if row.lon_lat:
            return checked_place(*row.lon_lat[::-1])
        lat = self._read(row, "lat", lambda cell, column: self._degrees(row, cell, column, "lat"))
        lon = self._read(row, "lon", lambda cell, column: self._degrees(row, cell, column, "lon"))
        if lat is not None and lon is not None:
            return checked_place(lat, lon)
        if text := self.text(row, "place"):
            return self._joint_place(text)
        raise InputError(
            f"It has no {'latitude' if lat is None else 'longitude'}. Fill it in, or delete the row."
        )

    def measure(self, row: Row, quantity: str) -> float | None:
        """A height, delay or angle, whose unit may be in the heading or in the cell."""
        units = UNITS[quantity]

        def read(cell: Cell, column: Column) -> float:
            value, rest = self._number(cell, column, small=quantity in _TURNS)
            unit = fold(rest).replace("μ", "u").replace(" ", "").removesuffix(".").removesuffix("agl")
            if unit and unit not in units:
                raise InputError(f"{cell!r} is not a number in {next(iter(units))}.")
            return value * (units[unit] if unit else column.scale)

        return self._read(row, quantity, read)

    def cost(self, row: Row) -> float | None:
        """A cost, without its currency."""

        def read(cell: Cell, column: Column) -> float:
            value, rest = self._number(_without_currency(cell), column)
            if rest:
                raise InputError(f"{cell!r} is not a number.")
            return value

        return self._read(row, "cost", read)

    def eirp_w(self, row: Row) -> float | None:
        """EIRP in watts. The cell, a column beside it or the heading gives the unit, and ERP or EIRP."""
        return self._read(row, "eirp_w", lambda cell, column: self._power(row, cell, column))

    def _read(self, row: Row, quantity: str, read: Callable[[Cell, Column], float]) -> float | None:
        found: list[tuple[Column, float]] = []
        for column in self._table.columns.get(quantity, ()):
            cell = row[column.index]
            if cell is not None and not (isinstance(cell, str) and fold(cell) in _BLANKS):
                with located(f"column {column.heading!r}"):
                    found.append((column, read(cell, column)))
        for column, value in found[1:]:
            if not math.isclose(value, found[0][1], **_AGREEMENT.get(quantity, {"rel_tol": 0.02})):
                raise InputError(
                    f"The columns {found[0][0].heading!r} and {column.heading!r} disagree. Keep one of them."
                )
        return found[0][1] if found else None

    def _degrees(self, row: Row, cell: Cell, column: Column, axis: Axis) -> float:
        parts = [self.text(row, f"{axis}_{part}") for part in ("minutes", "seconds", "side")]
        if isinstance(cell, str) or any(parts):
            degrees = plain(cell) if isinstance(cell, str) else f"{cell:.15g}"
            return parse_degrees(" ".join([degrees.lstrip("'"), *parts]).strip(), axis, column.side)
        return -abs(float(cell or 0)) if column.side < 0 else float(cell or 0)

    def _joint_place(self, text: str) -> tuple[float, float]:
        if point := _POINT.fullmatch(plain(text)):
            return parse_place(f"{point[2]}; {point[1]}")
        heading = fold(self._table.columns["place"][0].heading)
        if re.search(r"(lon|lng).*lat", heading):
            raise InputError(f"Column {heading!r} has the longitude first. Give each its own column.")
        return parse_place(text)

    def _power(self, row: Row, cell: Cell, column: Column) -> float:
        in_cell = PowerWords.of(split_quantity(cell)[1] if isinstance(cell, str) else "")
        beside = PowerWords.of(f"{self.text(row, 'power_unit')} {self.text(row, 'power_type')}")
        sources = (in_cell, beside, PowerWords.of(column.heading))
        unit = next((words.unit for words in sources if words.unit), "")
        reference = next((words.reference for words in sources if words.reference), "")
        power = PowerWords(unit, reference, has_more=False)
        value, _ = self._number(cell, column, small=power.in_decibels)
        if in_cell.has_more:
            raise InputError(f"{cell!r} is not a power. Write it like 10 W, 1 kW ERP, 10 dBW or 40 dBm.")
        if not unit or not reference:
            lacks = ["has no unit (W, kW, dBW or dBm)"] * (not unit)
            lacks += ["does not say whether it is ERP or EIRP"] * (not reference)
            raise InputError(
                f"The power {cell!r} {' and '.join(lacks)}. Head the column like 'ERP (kW)' or 'EIRP (W)'. "
                "A transmitter's output is neither: add the antenna's gain and take off the losses."
            )
        return power.eirp_w(value)

    def _number(self, cell: Cell, column: Column, *, small: bool = False) -> tuple[float, str]:
        if not isinstance(cell, str):
            return float(cell or 0), ""
        number, rest = split_quantity(cell.lstrip("'"))
        if cell.startswith("="):
            raise InputError(
                f"The formula {cell!r} has no stored result. Save it from a spreadsheet, or type the value."
            )
        if not number:
            raise InputError(f"{cell!r} is not a number.")
        return parse_number(number, self._mark(column, number), small=small), rest

    def _mark(self, column: Column, number: str) -> str | None:
        """The decimal mark that the column shows, or else the whole file, or else its format."""
        marks = self._marks[column.index] or set().union(*self._marks.values())
        if not marks and self._table.point_is_decimal and "." in number:
            return "."
        return next(iter(marks)) if len(marks) == 1 else None

    def _shown_marks(self, quantity: str, column: Column) -> set[str]:
        cells = {row[column.index] for row in self._table.rows}
        texts = [text for text in map(_without_currency, cells) if isinstance(text, str)]
        if quantity in _ANGLES:
            return {mark for text in texts for mark in re.findall(r"\d([.,])\d", text)}
        small = quantity in _TURNS or PowerWords.of(column.heading).in_decibels
        return {mark for text in texts if (mark := shown_mark(split_quantity(text)[0], small=small))}


def _without_currency(cell: Cell) -> Cell:
    return _CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell
