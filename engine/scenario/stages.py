"""How a setting is declared: its unit, its range and the stage of the work that it invalidates."""

from enum import IntEnum
from typing import Any

from pydantic import Field


class Stage(IntEnum):
    """The stages of the work, last first. A setting invalidates one of them, and all that follow from it."""

    #: Only what is exported.
    EXPORTS = -1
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


EXPORTS, WEIGHTS, SEARCH, ALLOWED, COVERAGE, FIELDS, GRID = Stage


def setting(
    invalidates: Stage, default: Any, title: str, description: str, unit: str = "", **bounds: Any
) -> Any:
    """A field of `Scenario`. `bounds` are pydantic's."""
    extra: dict[str, Any] = {"unit": unit, "invalidates": invalidates}
    return Field(default, title=title, description=description, json_schema_extra=extra, **bounds)


def within(span: tuple[float, float]) -> dict[str, Any]:
    return {"ge": span[0], "le": span[1]}
