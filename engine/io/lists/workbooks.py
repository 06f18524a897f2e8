"""Tables from .xlsx workbooks.

A sheet is streamed here and not through openpyxl, which takes several times as long over a drive test.
"""

import posixpath
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from defusedxml import ElementTree as defused

from engine.base.archives import open_zip, zip_names
from engine.errors import InputError
from engine.io.lists.choices import ListChoices, option
from engine.io.lists.delimited import cell_from_text
from engine.io.lists.fields import ListKind
from engine.io.lists.tables import MAX_COLUMNS, Cell, Row, Table, find_header, table_from
from engine.text.encodings import fold, listing

_DAY_ZERO = datetime(1899, 12, 30)


def is_workbook(path: Path) -> bool:
    """Whether a zip file is a workbook."""
    names = zip_names(path)
    if "content.xml" in names:
        raise InputError("It is an OpenDocument file. Save it as .xlsx or CSV.")
    return "[Content_Types].xml" in names


def read_workbook(path: Path, kind: ListKind, choices: ListChoices) -> Table:
    """The table on the one visible sheet that holds a list, or on the sheet picked as `sheet=NAME`."""
    open_zip(path, kind.max_bytes).close()
    with _damage():
        book = _Workbook(path)
    named = {fold(each.value): each.text for each in choices.rows if fold(each.heading) == "sheet"}
    titles = [title for title in book.sheets if fold(title) in named] or book.visible
    searches = {title: find_header(book.rows(title), kind, choices) for title in titles}
    headed = [title for title in titles if searches[title].score]
    filled = [title for title in headed if len(searches[title].top) > searches[title].at + 1]
    if len(filled) > 1:
        raise InputError(
            f"Several sheets list {kind.plural} ({listing(filled)}). "
            f"Pick one, as with {option('--rows', f'sheet={filled[0]}')}."
        )
    title = max(filled or headed or titles, key=lambda each: len(searches[each].top), default="")
    if not title or not searches[title].top:
        raise InputError(f"It lists no {kind.plural}.")
    table = table_from(searches[title], kind, choices)
    table.row_word = "row"
    table.used_choices = {named[fold(title)]} if fold(title) in named else set()
    return table


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ParseError, ValueError, LookupError, OverflowError, StopIteration) as error:
        raise InputError("It is damaged, or is not an .xlsx workbook. Save it again, or as CSV.") from error


class _Workbook:
    """The parts of a workbook that its sheets draw on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        main = next(part for kind, part in self._links("").values() if kind == "officeDocument")
        links = self._links(main)
        self.sheets: dict[str, str] = {}
        self.visible: list[str] = []
        for sheet in self._elements(main, "sheet"):
            kind, part = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                self.sheets[sheet.attrib["name"]] = part
                self.visible += [sheet.attrib["name"]] * (sheet.get("state", "visible") == "visible")
        parts = dict(links.values())
        strings = self._elements(parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
        self._strings = [_rich_text(string) for string in strings]
        self._date_styles = self._find_date_styles(parts["styles"]) if "styles" in parts else set()

    def rows(self, title: str) -> Iterator[Row]:
        """The rows of a sheet."""
        number = 0
        with _damage():
            for row in self._elements(self.sheets[title], "row"):
                number = int(row.get("r") or number + 1)
                value_tag = row.tag[:-3] + "v"
                cells: list[Cell] = []
                for cell in row:
                    index = (
                        _column_index(name.rstrip("0123456789")) if (name := cell.get("r")) else len(cells)
                    )
                    if index >= MAX_COLUMNS:
                        break
                    if index > len(cells):
                        cells += [None] * (index - len(cells))
                    cells.append(self._value(cell, cell.findtext(value_tag)))
                yield Row(number, cells)

    def _value(self, cell: Element, text: str | None) -> Cell:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return _rich_text(cell[-1]) if len(cell) else None
        if not text:  # a formula that was never worked out stays, so that it is not taken for an empty cell
            formula = cell.find(cell.tag[:-1] + "f") if kind == "n" else None
            return None if formula is None else f"={formula.text or ''}"
        if kind == "s":
            return self._strings[int(text)]
        if kind != "n":
            return str(text == "1") if kind == "b" else cell_from_text(text)
        value = float(text)
        if cell.get("s") in self._date_styles:
            return _date(value)
        return text if not abs(value) < 1e300 else int(value) if text.isdecimal() else value

    def _find_date_styles(self, part: str) -> set[str]:
        """A number that a spreadsheet has turned into a date must not pass for a number."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        formats |= {
            each.attrib["numFmtId"]: each.get("formatCode", "") for each in self._elements(part, "numFmt")
        }
        return {
            str(index)
            for styles in self._elements(part, "cellXfs")
            for index, style in enumerate(styles)
            if is_date_format(formats.get(style.get("numFmtId", "")))
        }

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by the reference's id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        }

    def _elements(self, part: str, tag: str) -> Iterator[Element]:
        """The elements of one tag in a part, each emptied once it has been used."""
        with zipfile.ZipFile(self._path) as archive, archive.open(part) as stream:
            # Entities can only be declared ahead of the root, so the fast parser is safe once this is past.
            _, root = next(defused.iterparse(stream, ("start",), forbid_dtd=True))
            wanted = root.tag[: root.tag.rfind("}") + 1] + tag
            stream.seek(0)
            for _, element in iterparse(stream):
                if element.tag == wanted:
                    yield element
                    element.clear()


def _rich_text(string: Element) -> Cell:
    if len(string) == 1 and not len(string[0]):
        return cell_from_text(string[0].text or "")
    runs = (run for run in string if not run.tag.endswith("rPh"))  # without the phonetic guides
    return cell_from_text(
        "".join(text.text or "" for run in runs for text in run.iter(string.tag[:-2] + "t"))
    )


@lru_cache(maxsize=MAX_COLUMNS)
def _column_index(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**place for place, letter in enumerate(reversed(letters[:4]))) - 1


def _date(days: float) -> str:
    try:
        return str(_DAY_ZERO + timedelta(seconds=round(days * 86_400)))
    except (OverflowError, ValueError):
        return "#VALUE!"
