"""Where the editor keeps its own files."""

import os
from pathlib import Path
from typing import Literal

import platformdirs


def user_folder(kind: Literal["config", "state", "cache"]) -> Path:
    """Return the platform's folder of that kind, or one under SPECTROEDIT_HOME if that is set."""
    if home := os.environ.get("SPECTROEDIT_HOME"):
        return Path(home) / kind
    folders = platformdirs.PlatformDirs("spectroedit", appauthor=False)
    return {"config": folders.user_config_path, "state": folders.user_state_path}.get(
        kind, folders.user_cache_path
    )
