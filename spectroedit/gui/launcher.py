"""The editor's entry in a Linux desktop's applications menu."""

import re
import sys
from pathlib import Path

import platformdirs

from spectroedit import resources
from spectroedit.formats.atomic import atomic_write

IS_SUPPORTED = sys.platform == "linux"
_MEDIA_TYPES = ("x-wav", "wav", "flac", "x-aiff", "x-caf", "mpeg", "ogg", "x-opus+ogg", "mp4")


def install_launcher() -> Path:
    """Write a desktop entry that starts this very installation, and return its path."""
    path = platformdirs.user_data_path() / "applications" / "spectroedit.desktop"
    keys = {
        "Type": "Application",
        "Name": "SpectroEdit",
        "Comment": "Repair damaged audio in its spectrogram",
        "Exec": f"{_quoted(sys.executable)} -m spectroedit %f",
        "Icon": str(resources.ICON),
        "Categories": "AudioVideo;Audio;AudioVideoEditing;",
        "MimeType": "".join(f"audio/{kind};" for kind in _MEDIA_TYPES),
    }
    lines = [f"{key}={value}".replace("\\", "\\\\") for key, value in keys.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as temporary:
        temporary.write_text("\n".join(["[Desktop Entry]", *lines, ""]), encoding="utf-8")
    return path


def _quoted(argument: str) -> str:
    """Quote as the Desktop Entry Specification asks for the Exec key."""
    return '"' + re.sub(r'(["`$\\])', r"\\\1", argument).replace("%", "%%") + '"'
