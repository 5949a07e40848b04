"""The bundle's main script: the `spectroedit` command, or one of its helper processes."""

import ctypes.util
import os
import runpy
import sys
from pathlib import Path

_INTERNAL = Path(sys._MEIPASS)


def _restore_library_path() -> None:
    """The bootloader puts our libraries first, and ffmpeg or a file manager must not get them."""
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"  # so a helper's bootloader sets it for itself


def _find_library(name: str, in_system=ctypes.util.find_library) -> str | None:
    """sounddevice only asks the system for PortAudio."""
    if name != "portaudio":
        return in_system(name)
    try:
        ctypes.CDLL("libjack.so.0")
    except OSError:
        ctypes.CDLL(str(_INTERNAL / "without-jack" / "libjack.so.0"))
    return str(_INTERNAL / "libportaudio.so.2")


if sys.platform == "linux":
    _restore_library_path()
    ctypes.util.find_library = _find_library
elif sys.platform == "darwin":  # Finder's path lacks the folders where Homebrew and MacPorts put ffmpeg
    os.environ["PATH"] = (
        f"{os.environ.get('PATH', os.defpath)}:/opt/homebrew/bin:/usr/local/bin:/opt/local/bin"
    )

match sys.argv[1:]:
    case ["-P", "-m", module] if module.startswith("spectroedit."):  # as `processes.start_helper` asks Python
        del sys.argv[1:]
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    case _:
        from spectroedit.cli import main

        sys.exit(main())
