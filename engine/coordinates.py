"""Latitudes and longitudes, as people write them."""

from engine.errors import InputError


def parse_place(text: str) -> tuple[float, float]:
    """Latitude and longitude from text such as `-22.716, -43.555`."""
    try:
        lat, lon = map(float, text.replace(",", " ").split())
    except ValueError:
        raise InputError(f"{text!r} is not a place. Write it like -22.716, -43.555.") from None
    return lat, lon
