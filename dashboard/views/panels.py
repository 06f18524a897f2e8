"""The panels that the page offers beside its setup, and what it shows under the map."""

from collections.abc import Callable

from dashboard.state.session import Session
from dashboard.views.equipment import EquipmentPanel
from dashboard.views.neighbours import NeighboursPanel
from dashboard.views.preview import UploadQuestions
from dashboard.views.service import ServicePanel
from dashboard.views.survey import SurveyPanel
from dashboard.views.tabbed import Tab

PANELS: dict[str, Callable[[Session], Tab]] = {
    "Service": ServicePanel,
    "Equipment": EquipmentPanel,
    "Neighbours": NeighboursPanel,
    "Survey": SurveyPanel,
}
UNDER_MAP: list[Callable[[Session], Tab]] = [UploadQuestions]
