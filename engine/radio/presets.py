"""Named services: one choice that sets the system, the mode and the reception."""

from typing import Any, NamedTuple

from engine.errors import InputError

_SETTINGS = ("system", "guard", "modulation", "code_rate", "reception", "location_probability")


class ServicePreset(NamedTuple):
    """The settings of a typical service. `frequency_mhz` serves where the study is in another band."""

    label: str
    settings: dict[str, Any]
    frequency_mhz: float | None = None


def _preset(label: str, *values: Any, frequency_mhz: float | None = None) -> ServicePreset:
    return ServicePreset(label, dict(zip(_SETTINGS, values, strict=True)), frequency_mhz)


def _dab(label: str, reception: str, probability: float) -> ServicePreset:
    return _preset(label, "dab-mode1", None, "dqpsk", "3A", reception, probability, frequency_mhz=202.928)


PRESETS = {
    "dvbt2-rooftop": _preset("DVB-T2 rooftop, 95 %", "dvbt2-32k", "1/16", "256qam", "2/3", "fixed", 0.95),
    "dvbt2-portable": _preset("DVB-T2 portable, 95 %", "dvbt2-16k", "1/8", "64qam", "2/3", "portable", 0.95),
    "dvbt2-indoor": _preset("DVB-T2 indoor, 95 %", "dvbt2-16k", "1/8", "64qam", "1/2", "indoor", 0.95),
    "dvbt-rooftop": _preset("DVB-T rooftop, 95 %", "dvbt-8k", "1/4", "64qam", "2/3", "fixed", 0.95),
    "isdbt-rooftop": _preset("ISDB-T rooftop, 95 %", "isdbt-mode3", "1/8", "64qam", "3/4", "fixed", 0.95),
    "dab-mobile": _dab("DAB+ mobile, 99 %", "mobile", 0.99),
    "dab-indoor": _dab("DAB+ indoor, 95 %", "indoor", 0.95),
}


def preset_named(name: str) -> ServicePreset:
    """The preset with that key or that label."""
    for key, preset in PRESETS.items():
        if name.strip().lower() in (key, preset.label.lower()):
            return preset
    raise InputError(f"There is no preset {name!r}. Choose one of: {', '.join(PRESETS)}.")
