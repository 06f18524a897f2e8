"""A study's grid as labelled, georeferenced arrays."""

from typing import TYPE_CHECKING

import numpy as np
import rioxarray  # noqa: F401 (adds the .rio accessor)
import xarray as xr

if TYPE_CHECKING:
    from engine.study import Study


def to_dataset(study: "Study") -> xr.Dataset:
    """`height_m` (NaN where there is no terrain), `roi`, and any `land_cover`, `sea` and `population`."""
    grid, terrain = study.grid, study.terrain
    layers = {
        "height_m": np.where(terrain.known, terrain.height_m, np.nan),
        "roi": study.roi_mask,
        "land_cover": terrain.land_cover,
        "sea": terrain.sea,
        "population": study.population,
    }
    dataset = xr.Dataset(
        {name: (("y", "x"), values) for name, values in layers.items() if values is not None},
        {
            "x": grid.centre_xy(np.arange(grid.cols))[0],
            "y": grid.centre_xy(np.arange(grid.rows) * grid.cols)[1],
        },
        {"credits": "\n".join(terrain.credits)},
    )
    return dataset.rio.write_crs(grid.crs).rio.write_transform(grid.transform)
