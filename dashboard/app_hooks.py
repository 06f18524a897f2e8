"""Get the server ready before its first visitor."""

import threading
from typing import Any

from engine.errors import InputError


def on_server_loaded(server_context: Any) -> None:
    from dashboard.state import retention
    from dashboard.state.memory import server_budget
    from dashboard.tab import warm_up

    try:
        server_budget()
        retention.start_pruning()
    except InputError as error:
        # Bokeh would only log an exception, and go on serving.
        raise SystemExit(str(error)) from None
    threading.Thread(target=warm_up, name="sfn-warm-up", daemon=True).start()
