"""Where the editor keeps its own files."""

import os
import tempfile
from pathlib import Path
from typing import IO, Literal

import platformdirs


def user_folder(kind: Literal["config", "state", "cache", "log"]) -> Path:
    """Return the platform's folder of that kind, or one under SPECTROEDIT_HOME if that is set."""
    if home := os.environ.get("SPECTROEDIT_HOME"):
        return Path(home) / kind
    return Path(getattr(platformdirs.PlatformDirs("spectroedit", appauthor=False), f"user_{kind}_dir"))


def scratch_file() -> IO[bytes]:
    """Return a file with no name, which the system removes even if the process is killed."""
    folder = user_folder("cache")  # the system's temporary folder is often held in memory
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryFile(dir=folder)
    except OSError:
        return tempfile.TemporaryFile()
