"""The files that ship with the editor."""

import sys
from pathlib import Path

FOLDER = Path(__file__).parent
ICON = FOLDER / "spectroedit.svg"


def is_bundled() -> bool:
    """Whether this is the program that carries its own Python, and so has no pip."""
    return bool(getattr(sys, "frozen", False))


def demo(name: str = "music", *, clean: bool = False) -> Path:
    return FOLDER / f"demo-{name}{'-clean' if clean else ''}.flac"
