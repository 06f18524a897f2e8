"""The listed towers, as both planners see them."""

from dataclasses import replace
from typing import NamedTuple

from engine.sites import Site, equipped
from engine.study import Study


class Tower(NamedTuple):
    """One usable row of the list, and the station that it would be.

    Rows at the same coordinates share a `group`: they are alternatives, of which a plan takes one at most.
    """

    site: Site
    cell: int
    group: int
    has_own_antenna: bool


def towers_of(study: Study) -> list[Tower]:
    """The usable towers in the list's order, with the study's antenna and tilt where they have none."""
    first: dict[tuple[float, float], int] = {}
    return [
        Tower(
            replace(equipped(site, study.antenna, study.scenario.tilt_deg), on_air=True),
            study.cell_of(site),
            first.setdefault((site.lat, site.lon), row),
            site.antenna is not None,
        )
        for row, site in enumerate(study.usable_candidates)
    ]
