"""What the network gives at one point."""

from dataclasses import dataclass

import numpy as np

from engine.coverage.evaluation import Evaluation
from engine.coverage.fields import Fields
from engine.coverage.interference import arrivals_us, interference
from engine.coverage.profile import LineOfSight, path_profile
from engine.sites import Site


@dataclass(frozen=True)
class Signal:
    """One station as received. `delay_us` counts from the first signal to arrive."""

    site: Site
    field_dbuv_m: float
    margin_db: float
    delay_us: float


@dataclass(frozen=True, eq=False)
class Probe:
    """The signals at a point, strongest first, and the path from the best server.

    Off the study's grid there is no `ground_m`, and there are no signals.
    """

    lon: float
    lat: float
    ground_m: float | None = None
    signals: tuple[Signal, ...] = ()
    profile: LineOfSight | None = None
    cinr_db: float | None = None
    required_db: float | None = None


def probe(evaluation: Evaluation, lon: float, lat: float) -> Probe:
    study, sites = evaluation.study, evaluation.sites
    cell = int(study.grid.cells_at(lon, lat))
    if cell < 0:
        return Probe(lon, lat)
    ground_m = float(study.terrain.height_m.flat[cell])
    if not sites:
        return Probe(lon, lat, ground_m)
    cells = np.array([cell])
    if study.roi_mask.flat[cell]:
        fields = evaluation.fields_dbuv_m[:, np.searchsorted(study.cells, cells)]
    else:
        fields = Fields(study, cells).of_all(sites)
    arrivals = arrivals_us(study, sites, cells)[:, 0]
    signals = sorted(
        (
            Signal(
                site,
                float(field),
                float(field - study.scenario.e_min_dbuv_m),
                float(arrival - arrivals.min()),
            )
            for site, field, arrival in zip(sites, fields[:, 0], arrivals, strict=True)
        ),
        key=lambda signal: -signal.field_dbuv_m,
    )
    profile = path_profile(study, signals[0].site, cell)
    if study.scenario.system is None:
        return Probe(lon, lat, ground_m, tuple(signals), profile)
    reception = interference(study, sites, fields, cells)
    return Probe(
        lon, lat, ground_m, tuple(signals), profile, float(reception.cinr_db[0]), reception.required_db
    )
