"""`sfn-dashboard`: `panel serve dashboard` from anywhere, on loopback unless told otherwise."""

import sys
from pathlib import Path

from engine.base.folders import ASSETS


def panel_arguments(options: list[str]) -> list[str]:
    """Panel's command line. The user's options come last, so that they override these."""
    defaults = ["--basic-login-template", str(ASSETS / "dashboard" / "login.html")]
    if not any(option.startswith("--unix") for option in options):
        defaults += ["--address", "localhost"]
    return ["panel", "serve", str(Path(__file__).parent), *defaults, *options]


def main() -> None:
    from panel.command import main as panel

    sys.argv = panel_arguments(sys.argv[1:])
    panel()
