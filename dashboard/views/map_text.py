"""The map's legend, and what hovering reads."""

from dataclasses import replace

import numpy as np

from dashboard.state import relief
from dashboard.state.picture import Picture
from dashboard.views.components import html, percent
from dashboard.views.map_plot import SURFACE_COLOURS
from engine.coverage.interference import interference
from engine.results.layers import Legend

SURFACE_TITLES = {
    "Cand": "Cand · where to move",
    "AN": "AN · height",
    "SFR": "SFR · outside peaks",
    "NC": "NC · uncovered ground",
    "FRC": "FRC · sites tried",
    "RB": "RB · search region",
    "Gain": "Coverage a site adds",
}


def shown_legend(picture: Picture) -> Legend | None:
    """The overlay's legend. Over a surface, uncovered ground is left clear so that both can be read."""
    legend = picture.legend
    if legend is not None and picture.surface is not None and picture.view.layer == "coverage":
        return replace(legend, labels=legend.labels[:1], colours=(legend.colours[0], "#00000000"))
    return legend


def legend(picture: Picture) -> str:
    parts = []
    trying = picture.step is not None and picture.shown is not picture.plan
    if (classes := shown_legend(picture)) is not None:
        title = classes.title
        if trying and picture.step is not None:
            title += f" · tried: {percent(picture.step.tried.score)}"
        parts.append(html.classes(title, classes.labels, classes.colours))
    if (surface := picture.surface) is not None:
        ends = (surface.low, surface.high)
        low, high = (percent(end) if surface.name == "Gain" else f"{end:.3g}" for end in ends)
        parts.append(html.ramp(SURFACE_TITLES[surface.name], low, high, SURFACE_COLOURS[::42]))
    else:
        low, high = f"{picture.relief.low_m:,.0f}", f"{picture.relief.high_m:,.0f}"
        parts.append(html.ramp("Ground, m", low, high, relief.COLOURS))
    study = picture.work.study
    symbols = [
        (symbol, label)
        for symbol, label, shown in (
            ("▲", "Best plan", trying or surface),
            ("○", "Being tried", trying or surface),
            ("╌", "Search region", surface and surface.search_region is not None),
            ("■", "Pinned", any(site.pinned for site in picture.stations)),
            ("+", "Listed tower", study.candidates),
        )
        if shown
    ]
    if symbols:
        parts.append(html.symbols(symbols))
    if picture.problem:
        parts.append(html.classes(picture.problem, (), ()))
    return "".join(map(str, parts))


def readout(picture: Picture, lon: float, lat: float) -> str:
    """The values under the pointer, read from the engine's arrays and not from the image."""
    work, shown, lines = picture.work, picture.shown, []
    study = work.study
    cell = int(study.grid.cells_at(lon, lat)) if work.has_roi else -1
    if shown is not None and shown.sites and cell >= 0 and study.roi_mask.flat[cell]:
        index = int(np.searchsorted(study.cells, cell))
        fields = shown.fields_dbuv_m[:, index]
        field, margin = fields.max(), fields.max() - study.scenario.e_min_dbuv_m
        lines.append(f"{field:.1f} dBµV/m from {shown.sites[int(fields.argmax())].name[:40]}")
        covering = (fields >= np.float32(study.scenario.e_min_dbuv_m)).sum()
        lines.append(f"Margin {margin:+.1f} dB · covered by {covering}")
        if study.scenario.system is not None:
            reception = interference(study, shown.sites, fields[:, None].copy(), np.array([cell]))
            lines.append(f"C/(N+I) {reception.cinr_db[0]:.1f} dB")
        for name, other in picture.pair:
            lines.append(f"{name[:40]}: {other.fields_dbuv_m[:, index].max(initial=-np.inf):.1f} dBµV/m")
    if (
        picture.surface is not None
        and cell >= 0
        and np.isfinite(value := float(picture.surface.values.flat[cell]))
    ):
        lines.append(
            f"Adds {percent(value)}"
            if picture.surface.name == "Gain"
            else f"{picture.surface.name} {value:.3g}"
        )
    terrain = study.terrain if cell >= 0 else work.backdrop
    under = int(terrain.grid.cells_at(lon, lat))
    ground = f" · {terrain.height_m.flat[under]:,.0f} m" if under >= 0 and terrain.known.flat[under] else ""
    return str(html.lines([*lines, f"{lat:.5f}, {lon:.5f}{ground}"]))
