"""Every setting of a study, with its default, unit and range."""

from enum import IntEnum
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from engine import limits
from engine.errors import InputError
from engine.radio import systems
from engine.radio.calibration import Calibration

Environment = Literal["rural", "suburban", "urban", "dense_urban", "sea"]


class Stage(IntEnum):
    """The stages of the work, last first. A setting invalidates one of them, and all that follow from it."""

    #: Only the search's next steps: a running planner takes the new value as it goes.
    WEIGHTS = 0
    #: The search. Given sites cover what they did.
    SEARCH = 1
    #: Where new stations may stand, and so the bounds that a search has shown.
    ALLOWED = 2
    #: What given sites cover. Their fields at 1 kW ERP stay as they are.
    COVERAGE = 3
    #: The field of a 1 kW station of given height.
    FIELDS = 4
    #: Which cells exist.
    GRID = 5


WEIGHTS, SEARCH, ALLOWED, COVERAGE, FIELDS, GRID = Stage


def _setting(
    invalidates: Stage, default: Any, title: str, description: str, unit: str = "", **bounds: Any
) -> Any:
    extra: dict[str, Any] = {"unit": unit, "invalidates": invalidates}
    return Field(default, title=title, description=description, json_schema_extra=extra, **bounds)


def _within(span: tuple[float, float]) -> dict[str, Any]:
    return {"ge": span[0], "le": span[1]}


class CoverClass(BaseModel):
    """How one land-cover class acts on propagation."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    code: int = Field(ge=0, le=255)
    name: str
    environment: Environment
    clutter_m: float = Field(ge=0, le=100)


WORLDCOVER = tuple(
    CoverClass(code=code, name=name, environment=environment, clutter_m=clutter_m)  # type: ignore[arg-type]
    for code, name, environment, clutter_m in (
        (10, "Tree cover", "urban", 15),
        (20, "Shrubland", "rural", 0),
        (30, "Grassland", "rural", 0),
        (40, "Cropland", "rural", 0),
        (50, "Built-up", "suburban", 10),
        (60, "Bare ground", "rural", 0),
        (70, "Snow and ice", "rural", 0),
        (80, "Water", "sea", 0),
        (90, "Wetland", "rural", 0),
        (95, "Mangroves", "urban", 15),
        (100, "Moss and lichen", "rural", 0),
    )
)


class Scenario(BaseModel):
    """Every setting of a study: frozen, and checked when it is made.

    Parameters
    ----------
    **settings
        Any of the fields below, each of which gives its default, unit and range. Names end in their
        unit, and shares run from 0 to 1. The paper's defaults are those of Rodrigues and Lovisolo.

    Raises
    ------
    InputError
        If a setting is unknown or out of range.

    Examples
    --------
    >>> scenario = Scenario(frequency_mhz=557, eirp_w=50)
    >>> scenario.replace(stations=4).eirp_w
    50.0
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # The grid
    resolution_m: float = _setting(GRID, 30.0, "Cell size", "Side of a terrain cell.", "m", ge=1, le=5000)
    margin_m: float = _setting(
        GRID, 3000.0, "Margin", "How far beyond the region's bounding box sites may stand.",
        "m", ge=0, le=100_000,
    )  # fmt: skip

    # Stations and receivers
    eirp_w: float = _setting(
        COVERAGE, 10.0, "EIRP", "Power of each new station.", "W", **_within(limits.EIRP_W)
    )
    e_min_dbuv_m: float = _setting(
        COVERAGE, 58.0, "E_min", "The field at which a cell counts as covered.", "dBµV/m", ge=-20, le=150
    )
    frequency_mhz: float = _setting(
        FIELDS, 600.0, "Frequency", "Centre of the channel.", "MHz", ge=30, le=6000
    )
    tx_height_m: float = _setting(
        COVERAGE, 30.0, "Mast height", "Antenna above the ground.", "m", **_within(limits.HEIGHT_M)
    )
    rx_height_m: float = _setting(
        FIELDS, 10.0, "Receiver height", "Antenna above the ground.", "m", **_within(limits.HEIGHT_M)
    )
    tilt_deg: float = _setting(
        COVERAGE, 0.0, "Tilt", "Downtilt of each new station's antenna.", "°", **_within(limits.TILT_DEG)
    )

    # Propagation
    model: Literal["p1546", "p1812", "both"] = _setting(
        FIELDS, "p1546", "Model", "The ITU-R propagation model; with both, the lower of their fields."
    )
    calibration: Calibration | None = _setting(
        FIELDS, None, "Calibration", "Corrections to the models, fitted to a survey."
    )
    calibrated: bool = _setting(FIELDS, True, "Use the calibration", "Switch it off without losing it.")
    environment: Literal["rural", "suburban", "urban", "dense_urban"] = _setting(
        FIELDS, "rural", "Environment", "The receiver's surroundings, where no land cover says otherwise."
    )
    time_percent: float = _setting(
        FIELDS, 50.0, "Time", "Share of time that the field is reached.", "%", ge=1, le=50
    )
    location_percent: float = _setting(
        FIELDS, 50.0, "Locations", "Share of places in a cell where the field is reached.", "%", ge=1, le=99
    )
    area_width_m: float = _setting(
        FIELDS, 500.0, "Location area", "Side of the square that location variability refers to.",
        "m", ge=1, le=5000,
    )  # fmt: skip
    warm_sea: bool = _setting(FIELDS, False, "Warm sea", "Use the warm-sea curves of P.1546.")
    vertical: bool = _setting(FIELDS, False, "Vertical polarisation", "Polarisation, for P.1812.")
    delta_n: float = _setting(
        FIELDS, 45.0, "ΔN", "Refractivity lapse rate in the lowest km, for P.1812.",
        "N-units/km", gt=0, lt=157,
    )  # fmt: skip
    n0: float = _setting(
        FIELDS, 325.0, "N0", "Refractivity at sea level, for P.1812.", "N-units", ge=200, le=500
    )
    cover_classes: tuple[CoverClass, ...] = _setting(
        FIELDS, WORLDCOVER, "Land-cover classes", "Environment and clutter height of each class."
    )

    # Self-interference
    system: str | None = _setting(COVERAGE, None, "System", "The OFDM mode; with none, delays are ignored.")
    guard: str | None = _setting(COVERAGE, None, "Guard interval", "As a share of the useful symbol.")
    pilot_pattern: str | None = _setting(
        COVERAGE, None, "Pilot pattern", "For DVB-T2: sets the equalisation interval."
    )
    required_cn_db: float | None = _setting(
        COVERAGE, None, "Required C/(N+I)", "With none, the system's preset.", "dB", ge=-10, le=50
    )

    # The goal
    method: Literal["paper", "best"] = _setting(
        SEARCH, "best", "Planner", "The paper's heuristic, or the best plan."
    )
    stations: int | None = _setting(
        SEARCH, None, "Stations", "N, fixed ones included; with none, the fewest that meet the target.",
        ge=1, le=limits.MAX_STATIONS,
    )  # fmt: skip
    target: float = _setting(SEARCH, 0.95, "Target", "The share to cover, from 0 to 1.", gt=0, le=1)
    max_stations: int = _setting(
        SEARCH, 9, "Most stations", "N_max: where the search for the target ends.",
        ge=1, le=limits.MAX_STATIONS,
    )  # fmt: skip
    seed: int = _setting(SEARCH, 0, "Seed", "The same seed repeats a run.", ge=0, le=2**32 - 1)
    budget: float | None = _setting(
        SEARCH, None, "Budget", "Cover the most for this cost, in place of meeting the target.", ge=0, le=1e15
    )
    exhaustive: bool = _setting(
        SEARCH, False, "Every cell", "Examine every allowed cell, and bound all plans. It takes minutes."
    )

    # Where new stations can be built
    within_m: float = _setting(
        ALLOWED,
        500.0,
        "Distance",
        "The farthest from the given roads or points.",
        "m",
        ge=1,
        le=100_000,
    )
    max_slope_deg: float | None = _setting(
        ALLOWED, None, "Steepest slope", "The steepest ground to build on.", "°", ge=0, le=90
    )

    # The paper's planner
    iterations: int = _setting(
        SEARCH, 200, "Iterations", "Arrangements tried for each N.", ge=1, le=limits.MAX_ITERATIONS
    )
    kappa: float = _setting(WEIGHTS, 2.0, "κ", "Pull toward high ground (AN).", ge=0, le=20)
    alpha: float = _setting(WEIGHTS, 8.0, "α", "Pull toward peaks outside the region (SFR).", ge=0, le=20)
    alpha_idle: float = _setting(WEIGHTS, 2.0, "α₀", "α while a station covers nothing.", ge=0, le=20)
    gamma: float = _setting(WEIGHTS, 5.0, "γ", "Pull toward uncovered ground (NC).", ge=0, le=20)
    rho_lm: float | None = _setting(
        WEIGHTS, None, "ρ_LM", "Share of inside peaks used; with none, swept from 0.2 to 1.", gt=0, le=1
    )
    rho_roi: float = _setting(WEIGHTS, 0.3, "ρ_ROI", "Share of outside peaks used.", gt=0, le=1)
    epsilon: float = _setting(WEIGHTS, 0.01, "ε", "The least FRC of a tried site.", gt=0, lt=1)
    tau: float = _setting(WEIGHTS, 2.0, "τ", "Factor by which a search radius shrinks or grows.", gt=1, le=10)

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(" ".join(_explain(problem) for problem in error.errors())) from None

    @field_validator("cover_classes")
    @classmethod
    def _codes_differ(cls, classes: tuple[CoverClass, ...]) -> tuple[CoverClass, ...]:
        if len({entry.code for entry in classes}) < len(classes):
            raise ValueError("a class code is listed twice")
        return classes

    @model_validator(mode="after")
    def _mode_exists(self) -> Self:
        if self.system is not None:
            systems.timing(self.system, self.guard, self.pilot_pattern)
        elif self.guard is not None:
            raise ValueError("A guard interval needs a system.")
        return self

    @property
    def threshold_dbuv_m(self) -> float:
        """The field at which a cell counts as covered, for every figure, planner and bound."""
        return self.e_min_dbuv_m

    @property
    def active_calibration(self) -> Calibration | None:
        """The calibration, unless it is switched off."""
        return self.calibration if self.calibrated else None

    def replace(self, **changes: Any) -> "Scenario":
        """A validated copy with `changes`."""
        return Scenario(**{**dict(self), **changes})

    def differences(self, other: "Scenario") -> set[str]:
        """The names of the settings whose values differ."""
        return {name for name, value in self if value != getattr(other, name)}

    def invalidates(self, stage: Stage, earlier: "Scenario") -> bool:
        """Whether `stage`, as worked out with the `earlier` settings, has to be worked out again."""
        return any(stage_of(name) >= stage for name in self.differences(earlier))


def unit_of(name: str) -> str:
    """The unit of a setting, or an empty string."""
    return str(_declared(name)["unit"])


def stage_of(name: str) -> Stage:
    """The earliest stage of the work that a setting invalidates."""
    return Stage(_declared(name)["invalidates"])


def settings_up_to(stage: Stage) -> frozenset[str]:
    """The settings that invalidate nothing earlier than `stage`."""
    return frozenset(name for name in Scenario.model_fields if stage_of(name) <= stage)


def _declared(name: str) -> Any:
    return Scenario.model_fields[name].json_schema_extra


def _explain(problem: Any) -> str:
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if not problem["loc"]:
        return cause
    name = problem["loc"][0]
    if name not in Scenario.model_fields:
        return f"There is no setting {name!r}."
    title = Scenario.model_fields[name].title
    if isinstance(problem["input"], tuple | list | dict):
        return f"{title}: {cause}."
    return f"{title} {cause} {unit_of(name)}".rstrip() + f", not {problem['input']!r}."
