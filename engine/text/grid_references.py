"""References of the British and Irish national grids."""

import re

from engine.errors import InputError
from engine.text.numerals import plain

_BRITISH_GRID, _IRISH_GRID = 27700, 29903
#: The letters of a block of five by five squares, row by row from the north-west.
_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_REFERENCE = re.compile(r"([HJNOST]|I)?([A-HJ-Z])((?:\d\d){2,5})")


def parse_grid_reference(text: str) -> tuple[int, float, float]:
    """The grid's EPSG code, and the easting and northing in metres of a reference such as `SO 5000 5000`.

    Two letters are British, and one is Irish. The position is the south-west corner of the square named.
    """
    match = _REFERENCE.fullmatch(plain(text).upper().replace(" ", ""))
    if not match:
        raise InputError(f"{text!r} is not a British or Irish grid reference, such as SO 5000 5000.")
    block, square, digits = match.groups()
    half = len(digits) // 2
    row, column = divmod(_LETTERS.index(square), 5)
    east = 100_000 * column + int(digits[:half]) * 10 ** (5 - half)
    north = 100_000 * (4 - row) + int(digits[half:]) * 10 ** (5 - half)
    if block in (None, "I"):
        return _IRISH_GRID, east, north
    row, column = divmod(_LETTERS.index(block), 5)
    return _BRITISH_GRID, east + 500_000 * (column - 2), north + 500_000 * (3 - row)
