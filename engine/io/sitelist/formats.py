"""Tables of sites from CSV files, workbooks and the points of a map file."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import shapely

from engine import limits
from engine.base.archives import ZIP_START, open_zip, zip_names
from engine.errors import InputError
from engine.io.sitelist.columns import find_columns
from engine.io.sitelist.tables import Cell, Row, Table, check_count, find_header, table_from
from engine.io.vector import is_vector, read_features
from engine.io.vector.feature import POINT, Feature
from engine.terrain.regions import check_vertices, parts_of
from engine.text.encodings import decode, listing, read_bytes, read_start, unguard_cell

_MAX_BYTES = 64 * limits.MIB
_MAX_COLUMNS = 1024
_MAX_LINE = 100_000
_DELIMITERS = (",", ";", "\t", "|", " ")
_END = "\ud800"  # no decoded text holds it; a quote that is left open swallows it
_OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"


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


def _from_text(text: str) -> Table:
    headers, faults = [], []
    for delimiter in _DELIMITERS:
        try:
            headers.append((*find_header(_records(text, delimiter)), delimiter))
        except InputError as fault:  # with the wrong delimiter, quotes do not pair up
            faults.append(fault)
    score, rows, delimiter = max(headers, key=lambda header: header[0], default=(0, iter(()), ""))
    if score:
        return table_from(rows, point_is_decimal=delimiter == ",")
    if faults and "\0" not in text:
        raise faults[0]
    if "\0" in text:
        raise InputError("It is not text. A list of sites is CSV, XLSX, KML, KMZ or GeoJSON.")
    raise _no_header(re.split(r"[\r\n]", text.lstrip()[:100])[0])


def _records(text: str, delimiter: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r?\r?\n|\r)|[^\r\n]+", text))
    reader = csv.reader(chain(map(_short, lines), [_END]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            yield Row(f"line {number}", [_from_sheet(cell) for cell in cells[:_MAX_COLUMNS]])
            number = reader.line_num + 1
    raise InputError(f'Line {number} opens a quote (") that is never closed.')


def _short(line: str) -> str:
    if len(line) > _MAX_LINE:
        raise InputError(
            f"It has a line of more than {_MAX_LINE:,} characters, so it is not a list of sites."
        )
    return line


def _from_sheet(cell: str) -> Cell:
    unguarded = unguard_cell(cell)
    return unguarded if unguarded != cell else cell.replace("\0", "").strip() or None


def _no_header(found: str) -> InputError:
    return InputError(
        f"No row heads the columns of latitude and longitude (it starts with {found!r}). "
        "Put a row of headings such as name, lat, lon above the sites."
    )


def _is_workbook(path: Path) -> bool:
    names = zip_names(path)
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
            tables = {}
            for sheet in results.worksheets:
                if sheet.sheet_state == "visible":
                    score, rows = find_header(_sheet_rows(sheet, formulas[sheet.title]))
                    tables[sheet.title] = table_from(rows) if score else None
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
    return (
        None if value is None or value != value else str(value).replace("\0", "") or None
    )  # NaN differs from itself


def _from_features(features: list[Feature]) -> Table:
    points = [feature for feature in features if POINT in feature.dimensions or not feature.dimensions]
    if not any(POINT in feature.dimensions for feature in features) and len(points) < len(features):
        raise InputError("It holds only lines or polygons, and sites are points.")
    check_count(len(points))
    check_vertices(sum(point.vertices for point in points), "The list")
    keys = dict.fromkeys(key for point in points for key in point.properties)
    headings = [heading for heading in keys if find_columns([heading])][:_MAX_COLUMNS]
    rows: list[Row] = []
    for number, point in enumerate(points, 1):
        cells = [_from_value(point.properties.get(heading)) for heading in headings]
        places = parts_of(point.load(), shapely.Point) if point.dimensions else []
        check_count(len(rows) + len(places))
        rows += [Row(f"point {number}", cells, (place.x, place.y)) for place in places]
        if not places and point.dimensions <= {POINT}:
            rows.append(Row(f"point {number}", cells))
    return Table(find_columns(headings), rows, point_is_decimal=True)
