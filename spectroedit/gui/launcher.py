"""The editor's entry in a Linux desktop's applications menu, and the files that it opens."""

import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

from spectroedit import resources
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.project import PROJECT_SUFFIX

IS_SUPPORTED = sys.platform == "linux"
_AUDIO_TYPES = (
    "x-wav",
    "wav",
    "vnd.wave",
    "flac",
    "x-aiff",
    "x-aifc",
    "x-caf",
    "mpeg",
    "ogg",
    "x-vorbis+ogg",
    "x-opus+ogg",
    "mp4",
)
_PROJECT_TYPE = "application/x-spectroedit-project"
_UPDATE_SECONDS = 10

PROJECT_TYPE_DEFINITION = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_PROJECT_TYPE}">
    <comment>SpectroEdit project</comment>
    <generic-icon name="audio-x-generic"/>
    <glob pattern="*{PROJECT_SUFFIX}"/>
  </mime-type>
</mime-info>
"""


def desktop_entry(command: str, icon: str) -> str:
    keys = {
        "Type": "Application",
        "Name": "SpectroEdit",
        "Comment": "Repair damaged audio in its spectrogram",
        "Exec": f"{command} %f",
        "Icon": icon,
        "Categories": "AudioVideo;Audio;AudioVideoEditing;",
        "MimeType": "".join(f"audio/{kind};" for kind in _AUDIO_TYPES) + f"{_PROJECT_TYPE};",
    }
    lines = [f"{key}={value}".replace("\\", "\\\\") for key, value in keys.items()]
    return "\n".join(["[Desktop Entry]", *lines, ""])


def install_launcher() -> Path:
    """Write a desktop entry that starts this very installation, and return its path."""
    share = platformdirs.user_data_path()
    command = _quoted(sys.executable) + ("" if resources.is_bundled() else " -m spectroedit")
    entry = share / "applications" / "spectroedit.desktop"
    _write(entry, desktop_entry(command, str(resources.ICON)))
    _write(share / "mime" / "packages" / "spectroedit.xml", PROJECT_TYPE_DEFINITION)
    # File managers read caches of both. A desktop without these programs makes its own.
    for program, folder in (("update-mime-database", "mime"), ("update-desktop-database", "applications")):
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run([program, share / folder], capture_output=True, timeout=_UPDATE_SECONDS)
    return entry


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _quoted(argument: str) -> str:
    """Quote as the Desktop Entry Specification asks for the Exec key."""
    return '"' + re.sub(r'(["`$\\])', r"\\\1", argument).replace("%", "%%") + '"'
