"""The files that ship with the editor."""

from pathlib import Path

FOLDER = Path(__file__).parent
ICON = FOLDER / "spectroedit.svg"


def demo(name: str = "music", *, clean: bool = False) -> Path:
    return FOLDER / f"demo-{name}{'-clean' if clean else ''}.flac"
