"""Recommendation ITU-R P.1546-6: point-to-area prediction from 30 to 4,000 MHz."""

from engine.propagation.p1546.maps import predictor
from engine.propagation.p1546.path import field_strength

__all__ = ["LIMITS", "field_strength", "predictor"]

LIMITS = (
    "P.1546 is statistical: it gives the field reached at a share of the places in an area, "
    "not the field at one address.",
    "It sees terrain only through the antenna's height above the mean ground and a clearance angle at each "
    "end, so a single ridge on the path may cost more or less than predicted.",
    "Its curves describe temperate climates, from 30 to 4,000 MHz and from 1 to 1,000 km. Paths under 1 km "
    "are interpolated toward free space.",
    "Fields are outdoors, with no building entry loss, reflections or polarisation.",
)
