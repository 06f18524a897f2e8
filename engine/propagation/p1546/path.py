"""The field at the end of one path, in the order of Annex 6."""

import math
from numbers import Real

import numpy as np

from engine.errors import InputError
from engine.propagation.clutter import CLUTTER_M
from engine.propagation.p1546 import corrections, curves

_RANGES = {
    "frequency_mhz": (30, 4000),
    "time_percent": (1, 50),
    "location_percent": (1, 99),
    "land_km": (0, 1000),
    "sea_km": (0, 1000),
    "h1_m": (-10_000, 15_000),
    "tx_height_m": (0, 3000),
    "rx_height_m": (1, 3000),
    "tx_ground_m": (-1000, 9000),
    "rx_ground_m": (-1000, 9000),
    "tx_clutter_m": (0, 1000),
    "rx_clutter_m": (0, 1000),
    "tx_clearance_deg": (-90, 90),
    "rx_clearance_deg": (-90, 90),
    "area_width_m": (1, 100_000),
    "erp_w": (1e-9, 1e9),
}


def check_ranges(**inputs: float | None) -> None:
    """Refuse an input outside the Recommendation's range. `None` stands for one left out."""
    for name, value in inputs.items():
        low, high = _RANGES[name]
        if value is not None and not (isinstance(value, Real) and low <= float(value) <= high):
            raise InputError(f"P.1546 needs {name} from {low:g} to {high:g}, not {value}.")


def field_strength(
    *,
    frequency_mhz: float,
    h1_m: float,
    land_km: float = 0.0,
    sea_km: float = 0.0,
    warm_sea: bool = False,
    time_percent: float = 50.0,
    location_percent: float = 50.0,
    tx_height_m: float | None = None,
    rx_height_m: float = 10.0,
    tx_ground_m: float = 0.0,
    rx_ground_m: float = 0.0,
    tx_clutter_m: float | None = None,
    rx_clutter_m: float | None = None,
    environment: str = "rural",
    tx_clearance_deg: float | None = None,
    rx_clearance_deg: float | None = None,
    area_width_m: float | None = 500.0,
    erp_w: float = 1000.0,
) -> float:
    """Predict the field strength at the end of one path with Recommendation ITU-R P.1546-6.

    A correction whose input is left out is not applied.

    Parameters
    ----------
    frequency_mhz : float
        Frequency, from 30 to 4,000. [MHz]
    h1_m : float
        Height of the transmitting antenna above the mean ground (Annex 5, section 3). It may be
        negative, and is held to 3,000. [m]
    land_km, sea_km : float, default 0
        Lengths of the path over land and over sea. Their sum is above 0 and at most 1,000. [km]
    warm_sea : bool, default False
        Whether to read the curves for warm sea in place of those for cold sea.
    time_percent : float, default 50
        Share of the time for which the field is exceeded, from 1 to 50. [%]
    location_percent : float, default 50
        Share of locations at which the field is exceeded, from 1 to 99. It has no effect at sea. [%]
    tx_height_m : float, optional
        Height of the transmitting antenna above its ground. The corrections for the path's slope and
        for the transmitter's clutter need it. [m]
    rx_height_m : float, default 10
        Height of the receiving antenna above its ground: at least 1, or 3 at sea. [m]
    tx_ground_m, rx_ground_m : float, default 0
        Height of the ground above sea level at each end, for the path's slope. [m]
    tx_clutter_m : float, optional
        Height of the clutter around the transmitter. Leave it out for a site in the open. [m]
    rx_clutter_m : float, optional
        Height of the clutter around the receiver. The default is 10 for suburban, 15 for urban and 20
        for dense urban surroundings. It is not used in rural ones or at sea. [m]
    environment : {"rural", "suburban", "urban", "dense_urban", "sea"}, default "rural"
        The receiver's surroundings.
    tx_clearance_deg, rx_clearance_deg : float, optional
        Terrain clearance angle at each end. The receiver's gives a correction (section 11), and with
        both, troposcatter sets a floor (section 13). [°]
    area_width_m : float or None, default 500
        Side of the square that `location_percent` refers to. With None, the spread over locations is
        that for unknown terrain (section 12). [m]
    erp_w : float, default 1000
        Effective radiated power, relative to a half-wave dipole. [W]

    Returns
    -------
    float
        The field strength that is exceeded for the given shares of time and locations. [dBµV/m]

    Raises
    ------
    InputError
        If an input is outside its range. The message names it.

    References
    ----------
    Recommendation ITU-R P.1546-6 (2019), "Method for point-to-area predictions for terrestrial services
    in the frequency range 30 MHz to 4 000 MHz". The equations are in Annex 5, and their order in Annex 6.

    Examples
    --------
    >>> round(field_strength(frequency_mhz=600, land_km=10, h1_m=75, erp_w=100), 1)
    56.4
    """
    check_ranges(**{name: value for name, value in locals().items() if name in _RANGES})
    distance_km = land_km + sea_km
    _check_path(distance_km, environment, rx_height_m)
    h1_m = min(h1_m, curves.MAX_H1_M)
    drop_m = 0.0 if tx_height_m is None else tx_ground_m + tx_height_m - rx_ground_m - rx_height_m
    if rx_clutter_m is None:
        rx_clutter_m = CLUTTER_M[environment]
    sea_share, curve_km = sea_km / distance_km, max(distance_km, 1.0)
    ceiling = curves.free_space_field(corrections.slant_km(distance_km, drop_m))
    ceiling += sea_share * curves.sea_enhancement_db(distance_km, time_percent)

    conditions = frequency_mhz, time_percent, curve_km, h1_m, ceiling
    field = curves.curve_field("land", *conditions)
    if sea_km > 0:
        excess_db = curves.curve_field("warm_sea" if warm_sea else "cold_sea", *conditions) - field
        field = field + curves.sea_weight(sea_share, excess_db) * excess_db
    if rx_clearance_deg is not None:
        field = field + corrections.clearance_db(frequency_mhz, rx_clearance_deg)
        if tx_clearance_deg is not None:
            angles_deg = tx_clearance_deg + rx_clearance_deg
            field = max(field, corrections.scatter_field(frequency_mhz, time_percent, curve_km, angles_deg))
    field = field + corrections.rx_height_db(
        frequency_mhz,
        environment,
        rx_clutter_m,
        rx_height_m,
        max(distance_km, corrections.FREE_SPACE_KM),
        h1_m,
    )
    if tx_height_m is not None and tx_clutter_m is not None:
        field += corrections.tx_clutter_db(frequency_mhz, tx_clutter_m, tx_height_m)
    field += corrections.slope_db(curve_km, drop_m)
    if distance_km < 1:
        field = corrections.short_path_field(field, distance_km, drop_m)
    field = field + corrections.location_db(frequency_mhz, location_percent, environment, area_width_m)
    return float(np.minimum(field, ceiling)) + 10 * math.log10(erp_w / 1000)


def _check_path(distance_km: float, environment: str, rx_height_m: float) -> None:
    if not 0 < round(distance_km, 9) <= 1000:
        raise InputError(f"P.1546 needs land_km + sea_km above 0 and up to 1000, not {distance_km:g}.")
    if environment not in CLUTTER_M:
        raise InputError(f"environment must be one of {', '.join(CLUTTER_M)}, not {environment!r}.")
    if environment == "sea" and rx_height_m < corrections.MIN_SEA_RX_HEIGHT_M:
        raise InputError(f"P.1546 needs rx_height_m of at least 3 at sea, not {rx_height_m:g}.")
