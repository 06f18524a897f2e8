"""Builds a study from a region and files."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from engine.errors import InputError
from engine.propagation.antennas import Pattern
from engine.regions import clean_region
from engine.scenario import Scenario
from engine.sites import Site
from engine.study import Study
from engine.terrain import catalog, cover, lattice, layout, voids
from engine.terrain.catalog import PathLike, Paths
from engine.terrain.grid import Grid
from engine.terrain.ground import Ground, TerrainSource, read_ground
from engine.terrain.resample import Progress, Resampler, regrid, silent
from engine.terrain.terrain import CAUTION, Terrain

#: With more of the region than this in voids, its terrain counts as missing.
_MOST_VOID_SHARE = 0.25


def build_study(
    roi: shapely.Geometry,
    terrain: TerrainSource = None,
    scenario: Scenario | None = None,
    *,
    population: Paths | None = None,
    land_cover: Paths | None = None,
    sea: PathLike | shapely.Geometry | None = None,
    fixed: Sequence[Site] = (),
    candidates: Sequence[Site] = (),
    exclude: shapely.Geometry | None = None,
    antenna: Pattern | None = None,
    include: Sequence[Site] = (),
    name: str = "",
    stored: Study | None = None,
    progress: Progress | None = None,
) -> Study:
    """Put a lon/lat region, its terrain and the optional rasters on one grid.

    `terrain` is files or folders, or a stored `Terrain`. With none, the server's terrain folder is
    used, then the download cache, then Copernicus DEM. The grid grows to hold `fixed`, `candidates`
    and `include`. The population, land cover and sea of `stored` are kept where no file is given.
    `progress(message, share)` may raise to cancel.
    """
    scenario, progress = scenario or Scenario(), progress or silent
    roi = clean_region(roi)
    sites = (*fixed, *candidates, *include)
    grid = layout.lay_out(roi, scenario, sites, terrain)
    roi_mask = grid.mask(roi)
    if not roi_mask.any():
        raise InputError(
            f"The region is smaller or narrower than one cell of {grid.cell_m:g} m. "
            "Draw a larger one, or use a finer cell size."
        )
    ground = read_ground(terrain, grid, progress)
    if np.isnan(ground.height_m).all():
        raise ground.missing("There is no terrain under the region", roi_mask)

    before = stored.terrain if stored else terrain if isinstance(terrain, Terrain) else None
    whole = _terrain(ground, roi_mask, land_cover, sea, before, progress)
    if isinstance(terrain, Terrain):
        whole = replace(whole, voids_filled=whole.voids_filled + terrain.voids_filled)
    _check_sites(sites, whole, ground, roi)
    result = _cropped(whole, lattice.around(grid, whole.known))
    roi_mask = lattice.moved(roi_mask, grid, result.grid)

    people, credits = _population(population, stored, result.grid, roi_mask, progress)
    lines = [line for line in result.credits if not line.startswith("Population:")]
    result = replace(result, credits=tuple(dict.fromkeys([*lines, *credits])))
    zones = None if exclude is None or exclude.is_empty else clean_region(exclude, "The exclusion zone")
    progress("Terrain ready", 1.0)
    return Study(
        scenario, roi, roi_mask, result, people, tuple(fixed), tuple(candidates), zones, antenna, name
    )


def _terrain(
    ground: Ground,
    roi_mask: NDArray[np.bool_],
    land_cover: Paths | None,
    sea: PathLike | shapely.Geometry | None,
    before: Terrain | None,
    progress: Progress,
) -> Terrain:
    grid, known = ground.grid, ~np.isnan(ground.height_m)
    height_m = voids.extend(ground.height_m)
    credits = [line for line in ground.credits if not line.startswith("Land cover:")]

    codes = at_sea = None
    if land_cover is not None:
        codes, credit = cover.read_land_cover(land_cover, grid, progress)
        if np.isnan(codes[roi_mask]).all():
            raise InputError(f"The land cover {catalog.names(land_cover)} does not reach the region.")
        credits.append(f"Land cover: {credit}{_reach(codes, roi_mask)}")
    elif before is not None and before.land_cover is not None:
        codes = regrid(before.land_cover, before.grid, grid, "classes")
        credits += _kept(before, "Land cover:")

    if sea is not None:
        at_sea = cover.read_sea(sea, grid, progress)
    elif land_cover is not None and codes is not None:
        at_sea = cover.sea_from_cover(codes, height_m, grid)
    elif before is not None and before.sea is not None:
        at_sea = regrid(before.sea, before.grid, grid, "classes") > 0
    if ground.ocean.any():
        at_sea = ground.ocean if at_sea is None else at_sea | ground.ocean
    if at_sea is not None:  # many terrain models have no data at sea
        height_m = np.where(at_sea & (ground.filled | ~known), np.float32(0), height_m)
        known |= at_sea

    filled = ground.filled | _ragged_edge(ground, known, roi_mask)
    lacking = roi_mask & ~known & ~filled
    guessed = roi_mask & (filled if at_sea is None else filled & ~at_sea)
    if lacking.any() or guessed.sum() > _MOST_VOID_SHARE * roi_mask.sum():
        where = lacking if lacking.any() else guessed
        share = where.sum() / roi_mask.sum()
        part = "less than 1 %" if share < 0.01 else f"{100 * share:.0f} %"
        raise ground.missing(f"Terrain is missing under {part} of the region", where)
    classes = None if codes is None else np.nan_to_num(codes).astype(np.uint8)
    return Terrain(
        grid,
        height_m,
        known | filled,
        classes,
        at_sea,
        int(filled.sum()),
        ground.surface_model,
        tuple(credits),
    )


def _ragged_edge(ground: Ground, known: NDArray[np.bool_], roi_mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The ROI's cells within a pixel of known ground: terrain clipped to the region leaves these bare."""
    bare = roi_mask & ~known
    if not bare.any():
        return bare
    reach = int(np.ceil(ground.pixel_m / ground.grid.cell_m))
    return bare & ndimage.maximum_filter(known, 2 * reach + 1)


def _check_sites(sites: Sequence[Site], terrain: Terrain, ground: Ground, roi: shapely.Geometry) -> None:
    cells = terrain.grid.cells_at([site.lon for site in sites], [site.lat for site in sites])
    lost = np.flatnonzero(~terrain.known.ravel()[cells])
    if lost.size:
        site, where = sites[lost[0]], np.zeros(terrain.grid.shape, bool)
        where.flat[cells[lost]] = True
        others = f", nor under {lost.size - 1} more" if lost.size > 1 else ""
        error = ground.missing(f"{layout.describe(site)} has no terrain under it{others}", where)
        raise InputError(f"{error} {layout.hint(site, roi)}".strip())


def _cropped(terrain: Terrain, grid: Grid) -> Terrain:
    arrays = {name: getattr(terrain, name) for name in ("height_m", "known", "land_cover", "sea")}
    parts = {
        name: lattice.moved(part, terrain.grid, grid) for name, part in arrays.items() if part is not None
    }
    return replace(terrain, grid=grid, **parts)  # type: ignore[arg-type]


def _population(
    source: Paths | None, stored: Study | None, grid: Grid, roi_mask: NDArray[np.bool_], progress: Progress
) -> tuple[NDArray[np.float32] | None, list[str]]:
    """People in each cell, and the credit for them."""
    if source is not None:
        found, label = catalog.find(source, heights=False), catalog.names(source)
        if any(tile.picture for tile in found.tiles):
            raise InputError(f"{label} is a colour picture, not a count of people.")
        people = Resampler(found, "counts").read(grid, progress, "Reading population")
        credits = [f"Population: {label}{_reach(people, roi_mask)}"]
    elif stored is not None and stored.population is not None:
        label = "The stored population"
        people = regrid(stored.population, stored.grid, grid, "counts")
        credits = _kept(stored.terrain, "Population:")
        if short := _reach(people, roi_mask):
            credits.append(f"Population: as stored{short}")
    else:
        return None, []
    if np.isnan(people[roi_mask]).all():
        raise InputError(f"{label} does not reach the region, so it counts nobody there.")
    people = np.nan_to_num(people)
    if not people[roi_mask].any():
        raise InputError(f"{label} counts nobody in the region. Use another population raster, or none.")
    return people, credits


def _kept(terrain: Terrain, heading: str) -> list[str]:
    return [line for line in terrain.credits if line.startswith(heading)]


def _reach(values: NDArray[np.float32], roi_mask: NDArray[np.bool_]) -> str:
    """A remark for the credit of a raster that leaves part of the region out."""
    share = np.mean(~np.isnan(values[roi_mask]))
    return f"{CAUTION}it reaches only {100 * share:.0f} % of the region" if share < 0.99 else ""
