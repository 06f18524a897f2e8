"""Edits that say where the work is: examples, typed places, regions and zones."""

from dataclasses import replace
from functools import cache

import shapely

from dashboard.state.jobs import Progress
from dashboard.state.sources import StudySources, around, widened
from dashboard.state.work import Work, revised
from engine.errors import InputError
from engine.examples import EXAMPLES, load_example
from engine.planners.step import Plan
from engine.scenario import Scenario
from engine.terrain.backdrop import extent
from engine.terrain.regions import clean_region
from engine.text.coordinates import parse_place


def example(name: str, progress: Progress) -> Work:
    """One of the examples, set to the paper's planner."""
    source = EXAMPLES[name]
    if source.terrain:
        study = load_example(name, method="paper")
    else:
        # Built through its sources, so that a download shows its progress.
        blank = replace(first_work().study, roi=source.roi, name=source.label)
        blank = replace(blank, scenario=source.scenario.replace(method="paper"))
        study = StudySources(around(blank)).build(blank, (), progress)
    sources = StudySources(extent(source.terrain) if source.terrain else around(study), source.terrain)
    return Work(sources, sources.backdrop(progress), study)


@cache
def first_work() -> Work:
    """What a first visitor sees. It is immutable, so all sessions share it."""
    return example("jacksboro", lambda message, share: None)


def open_example(work: Work, progress: Progress, name: str) -> Work:
    return replace(example(name, progress), antennas=work.antennas, saved=work.saved)


def moved(work: Work, progress: Progress, sources: StudySources, name: str) -> Work:
    """An empty map of another place. The user's settings, antennas and named plans come along."""
    scenario, defaults = work.study.scenario, Scenario()
    for source in EXAMPLES.values():
        if source.terrain and source.terrain == work.sources.terrain:
            # What was chosen to suit the example, and left alone, stays with it.
            untouched = source.scenario.differences(defaults) - source.scenario.differences(scenario)
            scenario = scenario.replace(**{name: getattr(defaults, name) for name in untouched})
    study = replace(work.study, scenario=scenario, name=name, fixed=(), candidates=(), exclude=None)
    backdrop = sources.backdrop(progress)
    return Work(sources, backdrop, study, has_roi=False, antennas=work.antennas, saved=work.saved)


def go_to(work: Work, progress: Progress, place: str, width_km: float) -> Work:
    if not 1 <= width_km <= 1000:
        raise InputError(f"The map's width must be from 1 to 1,000 km, not {width_km:g}.")
    lat, lon = parse_place(place)
    sources = StudySources(widened((lon, lat, lon, lat), width_km / 2))
    return moved(work, progress, sources, f"{lat:.3f}, {lon:.3f}")


def draw_region(work: Work, progress: Progress, shape: shapely.Geometry) -> Work:
    """A new region. Pinned stations stay; the others belonged to the old one."""
    pinned = [site for site in work.plan.sites if site.pinned]
    return revised(work, progress, roi=clean_region(shape), sites=pinned)


def reshape_region(work: Work, progress: Progress, shape: shapely.Geometry) -> Work:
    return revised(work, progress, roi=clean_region(shape))


def clear_region(work: Work, progress: Progress) -> Work:
    pinned = tuple(site for site in work.plan.sites if site.pinned)
    return replace(work, has_roi=False, plan=Plan(pinned), traces={}, steps=(), sweep={})


def place_region(work: Work, progress: Progress, roi: shapely.Geometry, name: str) -> Work:
    """A region from a file: on the terrain in use if that holds it, else on the server's."""
    bounds = around(replace(work.study, roi=roi))
    if not overlaps(work.sources, roi):
        work = moved(work, progress, StudySources(bounds), name)
    sources = work.sources if work.sources.terrain else replace(work.sources, bounds=bounds)
    pinned = [site for site in work.plan.sites if site.pinned]
    return revised(work, progress, sources=sources, roi=roi, name=name, sites=pinned)


def add_zone(work: Work, progress: Progress, shape: shapely.Geometry) -> Work:
    zone = clean_region(shape, "The exclusion zone")
    zones = work.study.exclude
    return revised(work, progress, exclude=zone if zones is None else shapely.union(zones, zone))


def overlaps(sources: StudySources, roi: shapely.Geometry) -> bool:
    west, south, east, north = sources.bounds
    return any(roi.intersects(shapely.box(west + turn, south, east + turn, north)) for turn in (-360, 0, 360))
