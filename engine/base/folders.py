"""Where the shipped assets and the server's own folders are."""

import os
from pathlib import Path

ASSETS = Path(__file__).resolve().parents[2] / "assets"


def _folder(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default).expanduser()


def data_dir() -> Path:
    """The folder that holds everything the product writes by itself (`SFN_DATA_DIR`)."""
    return _folder("SFN_DATA_DIR", Path("~/.sfn-planner"))


def terrain_dir() -> Path:
    """The server's terrain folder (`SFN_TERRAIN_DIR`). It need not exist."""
    return _folder("SFN_TERRAIN_DIR", data_dir() / "terrain")
