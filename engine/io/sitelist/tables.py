"""A table of sites, found among the titles, units and footnotes that a sheet has around it."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

from engine import limits
from engine.errors import InputError
from engine.io.sitelist.columns import Columns, find_columns, has_position
from engine.text.encodings import fold
from engine.text.numerals import readings

Cell = str | float | None

_MAX_ROWS = 2**20
_HEADER_WITHIN_ROWS = 50
_REMARK = re.compile(
    r"[#*`]|(sub|grand )?total|sum\b|soma\b|source|fonte|not[ae]|obs|generated|gerado|exported|page\b|end\b"
    r"|\(?\d+ (rows|records|sites)"
)
_SUMMARY = re.compile(r"((sub|grand )?total( geral)?|sum|soma|average|mean|media):?")
_UNIT = re.compile(r"\W*(|deg(rees)?|graus|dd|dms|gms|decimal( degrees)?|graus decimais|wgs ?84|[nsewol])\W*")


@dataclass(frozen=True)
class Row:
    """One site's cells. A map file gives its `lon_lat` apart from them."""

    where: str
    cells: Sequence[Cell]
    lon_lat: tuple[float, float] | None = None

    def __getitem__(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else None


@dataclass(frozen=True)
class Table:
    """`point_is_decimal`: the format itself suggests that 1.234 is a little more than one."""

    columns: Columns
    rows: list[Row]
    point_is_decimal: bool = False


def check_count(count: int) -> None:
    """Refuse a list of more sites than the limit."""
    if count > limits.MAX_LISTED_SITES:
        raise InputError(
            f"It lists more than the limit of {limits.MAX_LISTED_SITES:,} sites. "
            "Keep only those near the region."
        )


def find_header(rows: Iterable[Row]) -> tuple[int, Iterator[Row]]:
    """How many quantities the likeliest row of headings names (0 if none does), and the rows from it on."""
    filled = (row for row in _bounded(rows) if any(cell is not None for cell in row.cells))
    top = list(islice(filled, _HEADER_WITHIN_ROWS))
    scores = [len(columns) * has_position(columns) for columns in (find_columns(_texts(row)) for row in top)]
    best = max(scores, default=0)
    return best, chain(top[scores.index(best) :], filled) if best else iter(())


def table_from(rows: Iterator[Row], *, point_is_decimal: bool = False) -> Table:
    """The table in the rows that `find_header` gives."""
    header = next(rows)
    headings = _texts(header)
    columns = find_columns(headings)
    body: list[Row] = []
    for row in rows:
        position = [column.index for axis in ("lat", "lon", "place") for column in columns.get(axis, ())]
        if row.cells == header.cells or _is_remark(row, position, body):
            continue
        if not body and _is_units(row, position):
            headings = _with_units(headings, _texts(row))
            columns = find_columns(headings)
            continue
        _check_headed(row, headings, position)
        body.append(row)
        check_count(len(body))
    return Table(columns, body, point_is_decimal)


def _texts(row: Row) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row.cells]


def _is_remark(row: Row, position: list[int], above: list[Row]) -> bool:
    """A footnote, or a row of totals. A site that happens to be called "Total" is neither."""
    first = next(cell for cell in row.cells if cell is not None)
    label = fold(str(first))
    if not any(re.search(r"\d", str(row[index])) for index in position if row[index] != first):
        return bool(_REMARK.match(label) or _SUMMARY.fullmatch(label))
    if len(above) < 2 or not _SUMMARY.fullmatch(label):
        return False
    *values, last = (_number(each[position[0]]) for each in (*above, row))
    return any(math.isclose(last, sum(values) / count, abs_tol=1e-3) for count in (1, len(values)))


def _number(cell: Cell) -> float:
    return max(readings(str(cell), small=True).values(), default=math.nan)


def _is_units(row: Row, position: list[int]) -> bool:
    texts = ["" if row[index] is None else fold(str(row[index])) for index in position]
    numbered = any(re.match(r"[-+]?\d", text) for text in _texts(row))
    return (
        all(map(_UNIT.fullmatch, texts))
        and not numbered
        and (row[0] is None or any(text.strip("-") for text in texts))
    )


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    """Two rows of headings as one. A merged cell heads the columns to its right as well."""
    joined, above = [], ""
    for heading, unit in zip_longest(headings, units, fillvalue=""):
        above = heading or (above if unit else "")
        joined.append(f"{above} {unit}".strip())
    return joined


def _check_headed(row: Row, headings: list[str], position: list[int]) -> None:
    """Refuse a row in which a number has fallen apart over several cells."""
    after_whole = [index + 1 for index in position if _number(row[index]) % 1 == 0]
    stray = [row[index] for index in after_whole if not any(headings[index : index + 1])]
    if any(cell is not None for cell in (*stray, *row.cells[len(headings) :])):
        raise InputError(
            f"{row.where.capitalize()} has more cells than headings. Give each column a heading. If commas "
            "part the columns, put numbers with a decimal comma in quotes, or save with semicolons."
        )


def _bounded(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if count > _MAX_ROWS:
            raise InputError(f"It has more than {_MAX_ROWS:,} rows. Copy the sites to a new file.")
        yield row
