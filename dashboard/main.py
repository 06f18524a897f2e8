"""Panel runs this file once for each browser tab."""

from dashboard.tab import open_tab

open_tab().servable(title="SFN Planner")
