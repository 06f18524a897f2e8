"""Numbers written with a decimal point or a decimal comma, and perhaps a thousands separator."""

import math
import re
import unicodedata

from engine.errors import InputError

_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("º˚⁰", "°")
    | dict.fromkeys("′’‘´`ʹ", "'")
    | dict.fromkeys("″”“¨ʺ", '"')
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff\u00ad")
)
_QUANTITY = re.compile(r"([-+]? ?[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_FORMS = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}


def plain(text: str) -> str:
    """The text with typographic minus signs, quotes and spaces made plain, and invisible marks gone."""
    if not text.isascii() or "`" in text:
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    return " ".join(text.split())


def split_quantity(text: str) -> tuple[str, str]:
    """The number that the text starts with (empty if there is none), and what follows it."""
    match = _QUANTITY.fullmatch(plain(text))
    return (re.sub(r"^([-+]) ", r"\1", match[1]), match[2]) if match else ("", plain(text))


def readings(number: str, *, small: bool = False) -> dict[str, float]:
    """The number's value for each decimal mark with which it makes sense.

    A `small` quantity (an angle, a level in dB) never reaches a thousand, so its mark is the decimal one.
    """
    values = {}
    for mark, form in _FORMS.items():
        match = form.fullmatch(number)
        if match and not (small and match[2]) and re.match(r"[-+]?[.,]?\d", number):
            value = float(re.sub(rf"[^-+\deE{mark}]", "", number).replace(",", "."))
            if math.isfinite(value):
                values[mark] = value
    return values


def shown_mark(number: str, *, small: bool = False) -> str | None:
    """The decimal mark that this number proves its writer to use, if it proves any."""
    marks = list(readings(number, small=small))
    return marks[0] if len(marks) == 1 else None


def parse_number(number: str, mark: str | None = None, *, small: bool = False) -> float:
    """The value of a number. One that can be read in two ways (1,234) needs the decimal `mark`."""
    if number.isdecimal() and len(number) < 16:
        return float(number)
    values = readings(number, small=small)
    if not values:
        raise InputError(f"{number!r} is not a number.")
    low, high = sorted((min(values.values()), max(values.values())), key=abs)
    if low == high:
        return low
    if mark is None:
        raise InputError(
            f"{number!r} can mean {low:g} or {high:g}. "
            f"Write {high:g} without a separator, or {number}0 if these are decimals."
        )
    return values[mark]
