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
    """A station, or a place for one.

    Parameters
    ----------
    name : str
    lat, lon : float
        Degrees in WGS 84; south and west are negative.
    eirp_w : float, optional
        EIRP at the pattern's peak, in W. With none, the scenario's.
    height_m : float, optional
        The antenna above the ground, in m. With none, the scenario's.
    delay_us : float
        Static delay, in µs.
    antenna : Pattern, optional
        With none, the station is isotropic.
    azimuth_deg, tilt_deg : float
        The antenna's boresight, in degrees: clockwise from true north, and below the horizon.
    cost : float, optional
        In any currency, the same for all sites.
    pinned : bool
        Whether the station stays when a plan is optimised again.
    on_air : bool
        A station that is not on air stays in the list and radiates nothing.

    Examples
    --------
    >>> Site("Morro Azul", -22.7159, -43.5553, eirp_w=100, height_m=40).on_air
    True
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
