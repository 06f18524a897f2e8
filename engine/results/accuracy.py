"""How the models did against a survey, as plain values for JSON, the report and the page."""

from typing import Any, NamedTuple

from engine.calibration.comparison import Comparison, Errors, compare
from engine.calibration.fit import CalibrationResult
from engine.propagation import MODEL_CHOICES, MODEL_NAMES
from engine.radio.calibration import Calibration, Correction
from engine.scenario import Scenario


class AccuracyRow(NamedTuple):
    """One model's errors. For the survey that a calibration was fitted to, only `rmse_db` can be told."""

    label: str
    rmse_db: float | None
    errors: Errors | None = None


def measured_summary(comparison: Comparison) -> dict[str, Any]:
    """What `sfn evaluate --json` prints as `measured`."""
    return {
        **_counts(comparison),
        **comparison.errors()._asdict(),
        "models": {model: comparison.errors(model)._asdict() for model in comparison.predictions},
    }


def calibration_summary(result: CalibrationResult) -> dict[str, Any]:
    """The object that `sfn calibrate --json` prints."""
    comparison = result.comparison
    models = {
        fit.model: {
            **comparison.errors(fit.model)._asdict(),
            "calibrated_rmse_db": fit.scatter_db,
            **fit.model_dump(include={"offset_db", "interval_db", "slope_db", "reference_km", "trusted"}),
            "class_offsets_db": {str(entry.code): entry.offset_db for entry in fit.classes},
        }
        for fit in result.calibration.corrections
    }
    return {
        **_counts(comparison),
        "models": models,
        "recommended": result.calibration.recommended,
        "notices": list(result.notices),
    }


def accuracy_rows(comparison: Comparison) -> list[AccuracyRow]:
    """Each model as it comes, and then with the study's calibration if that is on."""
    study, calibration = comparison.study, comparison.study.scenario.active_calibration
    plain = comparison
    if calibration is not None:
        plain = compare(study.with_settings(calibrated=False), comparison.survey)
    rows = []
    for model in comparison.predictions:
        errors = plain.errors(model)
        rows.append(AccuracyRow(MODEL_CHOICES[model], errors.rmse_db, errors))
        if calibration is None or (fit := calibration.of(model)) is None:
            continue
        if calibration.checksum == comparison.survey.checksum:
            rows.append(AccuracyRow("calibrated, cross-validated", fit.scatter_db))
        else:
            errors = comparison.errors(model)
            rows.append(AccuracyRow("calibrated", errors.rmse_db, errors))
    return rows


def calibration_sentences(calibration: Calibration, scenario: Scenario) -> list[str]:
    """What a calibration does to each model, and which it recommends."""
    sentences = [
        f"{MODEL_NAMES[fit.model]}: {_correction(fit, scenario)}." for fit in calibration.corrections
    ]
    if calibration.recommended is None:
        return ["No model is recommended.", *sentences]
    return [f"{MODEL_NAMES[calibration.recommended]} is recommended.", *sentences]


def _correction(fit: Correction, scenario: Scenario) -> str:
    def signed(value_db: float) -> str:
        return f"{value_db:+z.1f}".replace("-", "−")

    names = {entry.code: entry.name.lower() for entry in scenario.cover_classes}
    interval = "" if fit.interval_db is None else f" ± {fit.interval_db:.1f}"
    parts = [f"{signed(fit.offset_db)}{interval} dB"]
    if fit.slope_db:
        parts.append(f"{signed(fit.slope_db)} dB for each tenfold distance from {fit.reference_km:.1f} km")
    parts += [f"{signed(c.offset_db)} dB in {names.get(c.code, f'class {c.code}')}" for c in fit.classes]
    return ", ".join(parts)


def _counts(comparison: Comparison) -> dict[str, int]:
    measured, survey = comparison.measured, comparison.survey
    return {
        "points": comparison.points,
        "points_at_floor": int(measured.at_floor.sum()),
        "readings": measured.readings,
        "off_terrain": measured.off_terrain,
        "without_fix": survey.without_fix,
        "without_level": survey.without_level,
    }
