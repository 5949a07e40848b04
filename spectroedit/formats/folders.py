"""Where the editor keeps its own files."""

import os
from pathlib import Path
from typing import Literal

import platformdirs


def user_folder(kind: Literal["config", "state", "cache", "log"]) -> Path:
    """Return the platform's folder of that kind, or one under SPECTROEDIT_HOME if that is set."""
    if home := os.environ.get("SPECTROEDIT_HOME"):
        return Path(home) / kind
    return Path(getattr(platformdirs.PlatformDirs("spectroedit", appauthor=False), f"user_{kind}_dir"))
