"""What of the work is marked on the map, beside its region, stations and layer."""

from dashboard.state.annotations import Annotation, Veil
from dashboard.state.work import Work
from engine.coverage.evaluation import Evaluation


def annotate(work: Work, plan: Evaluation | None) -> tuple[Annotation, ...]:
    """The work's annotations, the lowest first. `plan` is None while there is no region.

    It is called off the event loop for each still picture, and not for the frames of a run.
    """
    study = work.study
    if plan is None or (study.near is None and study.scenario.max_slope_deg is None):
        return ()
    return (Veil("No new station here", study.grid, study.allowed),)
