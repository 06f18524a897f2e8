"""The interface that every propagation model offers to the rest of the engine."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from engine.text.units import DIPOLE_GAIN_DB

#: The effective earth radius of the standard atmosphere (k = 4/3).
EFFECTIVE_EARTH_RADIUS_M = 6_371_000 * 4 / 3


class Predictor(Protocol):
    """A model bound to one terrain, one scenario and one list of receiver cells. Thread-safe."""

    def __call__(self, cell: int, height_m: float, reach_m: float = math.inf) -> NDArray[np.float32]:
        """The field in dBµV/m at each receiver, from an isotropic 1 kW ERP `height_m` above `cell`.

        Receivers farther than `reach_m` get −inf; all others are finite. A receiver's value does
        not depend on `reach_m`, or on which other receivers are in the list.
        """
        ...


def power_db(eirp_w: float) -> np.float32:
    """What to add to a field at 1 kW ERP for a station of `eirp_w`."""
    return np.float32(10 * math.log10(eirp_w / 1000) - DIPOLE_GAIN_DB)
