"""Geometries from lists of positions that may be too short, or left open."""

import numpy as np
import shapely


def line(positions: np.ndarray) -> shapely.LineString:
    """The line through the positions; an empty one if there is only one."""
    return shapely.LineString(positions if len(positions) > 1 else None)


def polygon(rings: list[np.ndarray]) -> shapely.Polygon:
    """The polygon of an outer ring and its holes. Open rings are closed, and too short ones dropped."""
    if not rings or len(rings[0]) < 3:
        return shapely.Polygon()
    with np.errstate(invalid="ignore"):
        return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 3])
