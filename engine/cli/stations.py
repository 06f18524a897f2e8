"""The stations that `sfn evaluate` rates, and what its options do to them."""

from dataclasses import replace
from typing import Any

from engine.cli.inputs import Inputs
from engine.cli.settings import flag
from engine.errors import InputError
from engine.sites import Site, equipped
from engine.study import Study

#: The options for stations with no value of their own: the station's field, and its name in a sentence.
_DEFAULTS = {
    "eirp_w": ("eirp_w", "power"),
    "tx_height_m": ("height_m", "height"),
    "antenna": ("antenna", "antenna"),
    "tilt_deg": ("has_own_tilt", "tilt"),
}


def stations_to_evaluate(inputs: Inputs, given: dict[str, Any]) -> tuple[Site, ...]:
    """`--antenna` and `--tilt` go to the stations that have none of their own, as `--eirp` does."""
    study, sites = inputs.study, _as_listed(inputs, given)
    if not any(site.on_air for site in sites):
        source = given.get("sites") or given["project"]
        raise InputError(f"{source.name} holds no station on air. Give some with --sites FILE.")
    antenna = study.antenna if "antenna" in given else None
    return tuple(
        equipped(site, antenna, study.scenario.tilt_deg) if "tilt_deg" in given or not site.antenna else site
        for site in sites
    )


def unused_options(inputs: Inputs, given: dict[str, Any]) -> list[str]:
    """A sentence for each option that changes no station."""
    sites = [site for site in _as_listed(inputs, given) if site.on_air]
    return [
        f"{flag(option)} has no effect: every station has its own {word}."
        for option, (field, word) in _DEFAULTS.items()
        if option in given and all(getattr(site, field) for site in sites)
    ]


def _as_listed(inputs: Inputs, given: dict[str, Any]) -> tuple[Site, ...]:
    """The stations, less what a project's settings gave them and the options now replace."""
    if inputs.sites is not None or inputs.project is None or inputs.project.plan is None:
        return inputs.sites or ()
    return tuple(_stripped(site, inputs.project.study, given) for site in inputs.project.plan.sites)


def _stripped(site: Site, study: Study, given: dict[str, Any]) -> Site:
    rows = [row for row in (*study.fixed, *study.candidates) if (row.lat, row.lon) == (site.lat, site.lon)]
    rows = [row for row in rows if row.name == site.name] or rows
    if "antenna" in given and site.antenna == study.antenna and not any(row.antenna for row in rows):
        site = replace(site, antenna=None)
    if (
        "tilt_deg" in given
        and site.tilt_deg == study.scenario.tilt_deg
        and not any(row.has_own_tilt for row in rows)
    ):
        site = replace(site, tilt_deg=0.0)
    return site
