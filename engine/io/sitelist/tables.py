"""Headings and rows of cells, from CSV files, workbooks and the points of a map file."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import shapely

from engine import limits
from engine.errors import InputError
from engine.io.archives import ZIP_START, open_zip
from engine.io.sitelist.columns import Columns, find_columns, has_position
from engine.io.text import decode, fold, listing, read_bytes, read_start, unguard_cell
from engine.io.vector import is_vector, read_features
from engine.io.vector.feature import POINT, Feature
from engine.regions import check_vertices, parts_of

Cell = str | float | None

_MAX_BYTES = 64 * limits.MIB
_MAX_COLUMNS = 1024
_MAX_ROWS = 2**20
_HEADER_WITHIN_ROWS = 50
_DELIMITERS = (",", ";", "\t", "|")
_OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
_FOOTNOTE = re.compile(
    r"[#*]|(sub)?total|sum\b|soma\b|source|fonte|not[ae]|obs|generated|gerado|exported|page\b|end\b|\(?\d+ (rows|records|sites)"
)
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


def read_table(path: Path, *, beside: bool) -> Table:
    """The table of sites in a file of any of the formats."""
    start = read_start(path)
    if start.startswith(_OLD_EXCEL_START):
        raise InputError("It is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.")
    if start.startswith(ZIP_START) and _is_workbook(path):
        return _from_workbook(path)
    if is_vector(start):
        return _from_features(read_features(path, beside=beside))
    advice = f"A list may hold {limits.MAX_LISTED_SITES:,} sites: keep only those near the region."
    return _from_text(decode(read_bytes(path, _MAX_BYTES, advice)))


def _check_count(count: int) -> None:
    if count > limits.MAX_LISTED_SITES:
        raise InputError(
            f"It lists more than the limit of {limits.MAX_LISTED_SITES:,} sites. Keep only those near the region."
        )


def _from_text(text: str) -> Table:
    if "\0" in text:
        raise InputError("It is not text. A list of sites is CSV, XLSX, KML, KMZ or GeoJSON.")
    for delimiter in _DELIMITERS:
        if table := _below_header(_records(text, delimiter)):
            return Table(table.columns, table.rows, point_is_decimal=delimiter == ",")
    raise _no_header(re.split(r"[\r\n]", text.lstrip()[:100])[0])


def _records(text: str, delimiter: str) -> Iterator[Row]:
    """Rows of a CSV file, whose quotes may also be the seconds of 22°42'57"S."""
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > _MAX_COLUMNS and any(cells[_MAX_COLUMNS:]):
                raise InputError(
                    f"Line {number} has more than {_MAX_COLUMNS:,} columns. Keep only those that you need."
                )
            if any(
                cell.count("\n") > 1
                and cell.count(delimiter) > 3
                and cell.endswith("\n")
                and text.endswith(cell)
                for cell in cells
            ):
                raise csv.Error
            yield Row(f"line {number}", [_from_sheet(cell) for cell in cells[:_MAX_COLUMNS]])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'Line {number} opens a quote (") that is never closed, or has an overlong cell.'
        ) from None


def _from_sheet(cell: str) -> Cell:
    unguarded = unguard_cell(cell)
    return unguarded if unguarded != cell else cell.strip() or None


def _below_header(rows: Iterable[Row]) -> Table | None:
    """The table under the first row that heads a position, past any titles. None if there is no such row."""
    filled = (row for row in _bounded(rows) if any(cell is not None for cell in row.cells))
    for header in islice(filled, _HEADER_WITHIN_ROWS):
        headings = [str(cell or "") for cell in header.cells]
        columns = find_columns(headings)
        # A title may speak of coordinates too, but it fills one cell.
        if has_position(columns) and sum(map(bool, headings)) > 1:
            break
    else:
        return None
    position = [column.index for axis in ("lat", "lon", "place") for column in columns.get(axis, ())]
    body: list[Row] = []
    for row in filled:
        texts = [fold(str(row[index])) if row[index] is not None else "" for index in position]
        first = fold(str(next(cell for cell in row.cells if cell is not None)))
        if row.cells == header.cells or _is_remark(first, texts):
            continue
        if not body and all(map(_UNIT.fullmatch, texts)) and (any(texts) or row[0] is None):
            headings = [
                f"{text} {unit or ''}" for text, unit in zip_longest(headings, row.cells, fillvalue="")
            ]
            columns = find_columns(headings)
            continue
        if any(cell is not None for cell in row.cells[len(headings) :]):
            raise InputError(
                f"{row.where.capitalize()} has more cells than there are headings. If commas part the columns, "
                "put numbers with a decimal comma in quotes, or save the file with semicolons."
            )
        body.append(row)
        _check_count(len(body))
    return Table(columns, body)


def _is_remark(first_cell: str, position_texts: list[str]) -> bool:
    return bool(_FOOTNOTE.match(first_cell)) and not any(
        re.search(r"\d", text) for text in position_texts if text != first_cell
    )


def _bounded(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if count > _MAX_ROWS:
            raise InputError(f"It has more than {_MAX_ROWS:,} rows. Copy the sites to a new file.")
        yield row


def _no_header(found: str) -> InputError:
    return InputError(
        f"No row heads the columns of latitude and longitude (it starts with {found!r}). "
        "Put a row of headings such as name, lat, lon above the sites."
    )


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    if "content.xml" in names:
        raise InputError("It is an OpenDocument file. Save it as .xlsx or CSV.")
    return "[Content_Types].xml" in names


def _from_workbook(path: Path) -> Table:
    import openpyxl  # it parses with defusedxml, which refuses entities

    open_zip(path, _MAX_BYTES).close()
    content = path.read_bytes()
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            closing(
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            ) as results,
            closing(
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            ) as formulas,
        ):
            tables = {
                sheet.title: _below_header(_sheet_rows(sheet, formulas[sheet.title]))
                for sheet in results.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a broken part happens to raise
        raise InputError("It is damaged, or is not an .xlsx workbook. Save it again, or as CSV.") from error
    filled = {title: table for title, table in tables.items() if table and table.rows}
    if len(filled) > 1:
        raise InputError(f"Several sheets list sites ({listing(list(filled))}). Hide or delete all but one.")
    if table := next(filter(None, [*filled.values(), *tables.values()]), None):
        return table
    raise _no_header(f"sheet {next(iter(tables), '')}")


def _sheet_rows(results: Any, formulas: Any) -> Iterator[Row]:
    results.reset_dimensions()  # the stated size of a sheet is often wrong
    formulas.reset_dimensions()
    for number, (cells, written) in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
        yield Row(f"row {number}", list(map(_from_workbook_cell, cells[:_MAX_COLUMNS], written)))


def _from_workbook_cell(result: Any, written: Any) -> Cell:
    """A formula that was never worked out stays as its text, so that it is not taken for an empty cell."""
    value = written.value if result.value is None and result.data_type == "n" else result.value
    return _from_sheet(value) if isinstance(value, str) else _from_value(value)


def _from_value(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return value
    return None if value is None or value != value else str(value) or None  # NaN differs from itself


def _from_features(features: list[Feature]) -> Table:
    points = [feature for feature in features if POINT in feature.dimensions or not feature.dimensions]
    if not any(POINT in feature.dimensions for feature in features) and len(points) < len(features):
        raise InputError("It holds only lines or polygons, and sites are points.")
    _check_count(len(points))
    check_vertices(sum(point.vertices for point in points), "The list")
    keys = dict.fromkeys(key for point in points for key in point.properties)
    headings = [heading for heading in keys if find_columns([heading])][:_MAX_COLUMNS]
    rows: list[Row] = []
    for number, point in enumerate(points, 1):
        cells = [_from_value(point.properties.get(heading)) for heading in headings]
        places = parts_of(point.load(), shapely.Point) if point.dimensions else []
        _check_count(len(rows) + len(places))
        rows += [Row(f"point {number}", cells, (place.x, place.y)) for place in places]
        if not places and point.dimensions <= {POINT}:
            rows.append(Row(f"point {number}", cells))
    return Table(find_columns(headings), rows, point_is_decimal=True)
