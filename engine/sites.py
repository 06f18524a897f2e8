"""A transmitter site."""

import math
from dataclasses import dataclass, replace

from engine import limits
from engine.errors import InputError
from engine.radio.antennas import Pattern

_RANGES = {
    "lat": (-90, 90),
    "lon": (-180, 180),
    "eirp_w": limits.EIRP_W,
    "height_m": limits.HEIGHT_M,
    "delay_us": (-100_000, 100_000),
    "azimuth_deg": (-360, 360),
    "tilt_deg": limits.TILT_DEG,
    "cost": (0, 1e15),
}


@dataclass(frozen=True)
class Site:
    """A station, or a place for one, in WGS 84.

    With no `eirp_w` or `height_m` the scenario's applies, and with no `antenna` it is isotropic.
    `eirp_w` is the power at the pattern's peak, `azimuth_deg` runs clockwise from true north and
    `tilt_deg` is positive downward. A `pinned` station stays when a plan is optimised again; one
    that is not `on_air` stays in the list and radiates nothing.
    """

    name: str
    lat: float
    lon: float
    eirp_w: float | None = None
    height_m: float | None = None
    delay_us: float = 0.0
    antenna: Pattern | None = None
    azimuth_deg: float = 0.0
    tilt_deg: float = 0.0
    cost: float | None = None
    pinned: bool = False
    on_air: bool = True

    def __post_init__(self) -> None:
        for field, (low, high) in _RANGES.items():
            value = getattr(self, field)
            if value is not None and not (math.isfinite(value) and low <= value <= high):
                raise InputError(
                    f"Site {self.name!r}: {field} must be from {low:g} to {high:g}, not {value:g}."
                )


def equipped(site: Site, antenna: Pattern | None, tilt_deg: float) -> Site:
    """`site` with this antenna and this tilt, each where it has none of its own."""
    antenna = site.antenna or antenna
    return site if antenna is None else replace(site, antenna=antenna, tilt_deg=site.tilt_deg or tilt_deg)
