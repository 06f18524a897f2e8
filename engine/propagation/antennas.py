"""Antenna patterns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Pattern:
    """Two cuts of an antenna's pattern, in dB relative to its peak (0 or less).

    `horizontal_db` holds equal steps of azimuth, clockwise from boresight; `vertical_db` holds
    equal steps from straight up (−90°) to straight down (90°), both ends included.
    """

    name: str
    horizontal_db: tuple[float, ...]
    vertical_db: tuple[float, ...]

    @property
    def directional(self) -> bool:
        """Whether turning the antenna matters."""
        return max(self.horizontal_db) - min(self.horizontal_db) > 0.1

    def gain_db(
        self,
        off_boresight_deg: NDArray[np.float32],
        depression_deg: NDArray[np.float32],
        tilt_deg: float = 0.0,
    ) -> NDArray[np.float32]:
        """Gain relative to the peak, in the given directions."""
        azimuths = np.linspace(0, 360, len(self.horizontal_db), endpoint=False)
        horizontal = np.interp(off_boresight_deg, azimuths, self.horizontal_db, period=360)
        elevations = np.linspace(-90, 90, len(self.vertical_db))
        return (horizontal + np.interp(depression_deg - tilt_deg, elevations, self.vertical_db)).astype("f4")
