"""What P.1546 takes from a terrain profile: h1 and a clearance angle at each end."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError
from engine.propagation.p1546.curves import MAX_H1_M

#: h1 refers to the mean ground over this stretch; on a shorter path, to all but its first fifth.
MEAN_FROM_KM, MEAN_TO_KM = 3.0, 15.0
TX_HORIZON_KM, RX_HORIZON_KM = 15.0, 16.0


def profile_inputs(
    profile_km: ArrayLike, profile_m: ArrayLike, tx_height_m: float, rx_height_m: float
) -> dict[str, float]:
    """The inputs of `field_strength` that follow from ground heights, listed from the transmitter on."""
    along_km, ground_m = np.asarray(profile_km, float), np.asarray(profile_m, float)
    if along_km.ndim != 1 or along_km.shape != ground_m.shape or len(along_km) < 2:
        raise InputError("A profile needs at least two points, each with a distance and a height.")
    if not (np.isfinite([along_km, ground_m]).all() and (np.diff(along_km) > 0).all()):
        raise InputError("A profile needs finite heights, at distances that increase.")
    along_km = along_km - along_km[0]
    back_km = along_km[-1] - along_km[::-1]
    return {
        "h1_m": effective_height_m(along_km, ground_m, tx_height_m),
        "tx_height_m": tx_height_m,
        "rx_height_m": rx_height_m,
        "tx_ground_m": float(ground_m[0]),
        "rx_ground_m": float(ground_m[-1]),
        "tx_clearance_deg": clearance_deg(along_km, ground_m, tx_height_m, TX_HORIZON_KM),
        "rx_clearance_deg": clearance_deg(back_km, ground_m[::-1], rx_height_m, RX_HORIZON_KM),
    }


def effective_height_m(
    along_km: NDArray[np.float64], ground_m: NDArray[np.float64], height_m: float
) -> float:
    """h1: the antenna above the trapezoid mean of the ground (section 3)."""
    to_km = min(along_km[-1], MEAN_TO_KM)
    from_km = MEAN_FROM_KM if to_km == MEAN_TO_KM else 0.2 * to_km
    inside = (along_km >= from_km) & (along_km <= to_km)
    if inside.sum() > 1:
        mean_m = np.trapezoid(ground_m[inside], along_km[inside]) / np.ptp(along_km[inside])
    elif inside.any():
        mean_m = ground_m[inside][0]
    else:
        mean_m = np.interp((from_km + to_km) / 2, along_km, ground_m)
    return min(float(ground_m[0] + height_m - mean_m), MAX_H1_M)


def clearance_deg(
    along_km: NDArray[np.float64], ground_m: NDArray[np.float64], height_m: float, horizon_km: float
) -> float:
    """The elevation that clears the ground up to `horizon_km` from the first point, on a flat earth.

    It is 0 where the profile has no other point that near (sections 4.3 and 11).
    """
    seen = (along_km > 0) & (along_km <= horizon_km)
    if not seen.any():
        return 0.0
    slopes = (ground_m[seen] - ground_m[0] - height_m) / (1000 * along_km[seen])
    return float(np.degrees(np.arctan(slopes.max())))
