"""Text as people's programs save it, and text that spreadsheets must not run."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def guard_cell(text: str) -> str:
    """The text for a CSV cell, behind an apostrophe where a spreadsheet would take it for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def unguard_cell(text: str) -> str:
    """The inverse of `guard_cell`. An apostrophe that guards nothing ('s-Hertogenbosch) stays."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text
