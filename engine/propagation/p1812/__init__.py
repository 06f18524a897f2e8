"""Recommendation ITU-R P.1812-6: path-specific prediction from 30 MHz to 6 GHz.

Section and equation numbers in this package are those of its Annex 1.
"""

from engine.propagation.p1812.maps import predictor
from engine.propagation.p1812.path import field_strength

__all__ = ["LIMITS", "field_strength", "predictor"]

LIMITS = (
    "P.1812 follows the terrain profile to each receiver, so it is only as good as the terrain and clutter "
    "data. It knows no reflections from hills or buildings, and no paths round the side of an obstacle.",
    "It holds from 30 MHz to 6 GHz, on paths of 0.25 to 3,000 km, within 80° of the equator. "
    "Closer than 0.25 km the same equations are used, outside their stated range.",
    "ΔN and N0 are single settings for the whole region, not read from the ITU's maps.",
    "Fields are outdoors. The share of locations matters only for a receiver on land "
    "that is less than 10 m above its clutter.",
)
