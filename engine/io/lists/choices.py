"""What the user has said about a list: what its columns are, which rows to take, and its projection."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from engine.errors import InputError
from engine.text.encodings import fold

#: Texts like `HEADING=VALUE`, or the same as a mapping.
Pairs = Mapping[str, str] | Iterable[str]

IGNORE = "ignore"


@dataclass(frozen=True)
class ColumnChoice:
    """`HEADING=field[:unit]`, or `HEADING=ignore`."""

    text: str
    heading: str
    field: str
    unit: str

    def names(self, heading: str, index: int) -> bool:
        """Whether the choice is about this column. Any column may be called by its number: `column 3`."""
        return fold(self.heading) in (fold(heading), f"column {index + 1}")


@dataclass(frozen=True)
class RowChoice:
    """`HEADING=VALUE`, which keeps those rows, or `HEADING!=VALUE`, which leaves them out."""

    text: str
    heading: str
    value: str
    keeps: bool


@dataclass(frozen=True)
class ListChoices:
    """All the choices that are offered to a list. Those that name none of its columns are passed over."""

    columns: tuple[ColumnChoice, ...] = ()
    rows: tuple[RowChoice, ...] = ()
    crs: str | None = None

    @classmethod
    def parse(cls, columns: Pairs = (), rows: Pairs = (), crs: str | None = None) -> "ListChoices":
        """The choices in the texts of `--column`, `--rows` and `--crs`."""
        return cls(tuple(map(_column, _texts(columns))), tuple(map(_rows, _texts(rows))), crs or None)


def option(flag: str, value: str) -> str:
    """An option as it is typed in a shell."""
    return f"{flag} {shlex.quote(value)}" if re.search(r'["$`\\]|!(?!=)', value) else f'{flag} "{value}"'


def column_option(heading: str, meaning: str) -> str:
    """The `--column` option that gives a column this meaning."""
    return option("--column", f"{heading}={meaning}")


def _texts(pairs: Pairs) -> list[str]:
    if isinstance(pairs, Mapping):
        return [f"{heading}={value}" for heading, value in pairs.items()]
    return [pairs] if isinstance(pairs, str) else list(pairs)


def _column(text: str) -> ColumnChoice:
    heading, _, meaning = text.rpartition("=")
    field, _, unit = meaning.partition(":")
    if not heading.strip() or not field.strip():
        raise InputError(
            f"{text!r} does not say what a column is. Write it like {column_option('Ae Ht', 'height:ft')} "
            f"or {column_option('Notes', IGNORE)}."
        )
    return ColumnChoice(text, heading.strip(), fold(field), unit.strip())


def _rows(text: str) -> RowChoice:
    heading, equals, value = text.partition("=")
    if not equals or not heading.strip("! "):
        raise InputError(f"{text!r} does not pick rows. Write it like {option('--rows', 'channel=22')}.")
    return RowChoice(text, heading.removesuffix("!").strip(), value.strip(), not heading.endswith("!"))
