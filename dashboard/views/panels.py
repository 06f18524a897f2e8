"""The panels that the page offers beside its setup, and what it shows under the map."""

from collections.abc import Callable

from dashboard.state.session import Session
from dashboard.views.tabbed import Tab

PANELS: dict[str, Callable[[Session], Tab]] = {}
UNDER_MAP: list[Callable[[Session], Tab]] = []
