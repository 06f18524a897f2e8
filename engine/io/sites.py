"""Lists of sites from CSV, XLSX, KML, KMZ, GeoJSON and the other map formats."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

from shapely.geometry.base import BaseGeometry

from engine.base.archives import safe_name
from engine.errors import InputError
from engine.io.antennas import read_pattern
from engine.io.sitelist.formats import read_table
from engine.io.sitelist.tables import Row
from engine.io.sitelist.values import Values
from engine.radio.antennas import BUILT_IN, Pattern
from engine.sites import Site
from engine.terrain.misplaced import NEAR_KM, SWAPPED, coordinate_hints, distances_km
from engine.text.encodings import fold, listing, located

_NO_ANTENNA = ("", "-", "n/a", "none", "null", "nenhuma", "isotropic", "isotropica")
_OMNI = ("omnidirectional", "omnidirecional", "onidirecional")


def read_sites(
    path: str | PathLike[str],
    antennas: Mapping[str, Pattern] | None = None,
    *,
    beside: bool = True,
    near: BaseGeometry | None = None,
) -> tuple[Site, ...]:
    """The sites that a file lists, in its order.

    An `antenna` cell names one of `antennas`, a built-in pattern or, only if `beside`, a pattern file
    relative to this one. With the region as `near`, a site is refused if it is far from it and would
    be near it with latitude and longitude exchanged, or with their signs mended.
    """
    path = Path(path)
    find_antenna = cache(partial(_antenna, antennas=antennas or {}, folder=path.parent if beside else None))
    with located(path.name):
        table = read_table(path, beside=beside)
        if not table.rows:
            raise InputError("It lists no sites.")
        values = Values(table)
        sites = []
        for number, row in enumerate(table.rows, 1):
            with located(row.where):
                sites.append(_site(values, row, f"S{number}", find_antenna))
        if near is not None and not near.is_empty:
            _check_near(sites, table.rows, near)
    return tuple(sites)


def _site(values: Values, row: Row, default_name: str, find_antenna: Callable[[str], Pattern | None]) -> Site:
    lat, lon = values.place(row)
    tilt_deg = values.measure(row, "tilt_deg")
    if tilt_deg is None:
        tilt_deg = sum(values.measure(row, part) or 0.0 for part in ("tilt_electrical", "tilt_mechanical"))
    details: dict[str, Any] = {
        "eirp_w": values.eirp_w(row),
        **{quantity: values.measure(row, quantity) for quantity in ("height_m", "delay_us", "azimuth_deg")},
        "tilt_deg": tilt_deg,
        "antenna": find_antenna(values.text(row, "antenna")),
        "cost": values.cost(row),
    }
    if details["height_m"] is None and values.text(row, "height_asl"):
        raise InputError(
            "The antenna's height is given above sea level. Add a column height_m, above the ground."
        )
    name = values.text(row, "name") or default_name
    return Site(name, lat, lon, **{field: value for field, value in details.items() if value is not None})


def _antenna(text: str, antennas: Mapping[str, Pattern], folder: Path | None) -> Pattern | None:
    known = {**BUILT_IN, **antennas}
    folded = {fold(name): pattern for name, pattern in known.items()}
    if pattern := known.get(text) or folded.get(fold(text)):
        return pattern
    if fold(text) in _NO_ANTENNA:
        return None
    if fold(text) in _OMNI:
        return BUILT_IN["omni"]
    file = PurePosixPath(text.strip().replace("\\", "/"))
    if folder is not None and (found := _pattern_file(folder / file)):
        return read_pattern(found)
    for wanted in map(fold, (text, file.name, file.stem)):
        for name, pattern in antennas.items():
            exported_stem = safe_name(pattern.name.replace("/", "-"))
            if wanted in map(fold, (name, PurePosixPath(name).stem, pattern.name, exported_stem)):
                return pattern
    fix = "Upload its pattern file first" if folder is None else "Put its pattern file beside the list"
    raise InputError(f"There is no antenna {text[:100]!r}. {fix}, or name one of {listing(list(known))}.")


def _pattern_file(path: Path) -> Path | None:
    try:
        choices = (Path(f"{path}{suffix}") for suffix in ("", ".msi", ".pln", ".az"))
        return next(filter(Path.is_file, choices), None)
    except (OSError, ValueError):
        return None


def _check_near(sites: list[Site], rows: list[Row], region: BaseGeometry) -> None:
    away_km = distances_km(sites, region)
    # A nationwide list may well hold a tower at the region's mirror image, so signs are only
    # suspected when no site is near.
    none_near = away_km.min() > NEAR_KM
    for site, row, distance_km, hint in zip(
        sites, rows, away_km, coordinate_hints(sites, region), strict=True
    ):
        if distance_km > NEAR_KM and hint and (none_near or hint == SWAPPED):
            raise InputError(
                f"{row.where}: Site {site.name!r} at latitude {site.lat:g}, longitude {site.lon:g} is "
                f"{distance_km:,.0f} km from the region. {hint}"
            )
