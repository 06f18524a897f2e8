"""Get the server ready before its first visitor."""

import threading
from typing import Any


def on_server_loaded(server_context: Any) -> None:
    from dashboard.tab import warm_up

    threading.Thread(target=warm_up, name="sfn-warm-up", daemon=True).start()
