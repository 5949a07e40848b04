"""Asks for a file's name."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QFileDialog, QToolButton, QWidget

from spectroedit.formats.recording import AUDIO_SUFFIXES
from spectroedit.gui.icons import icon

ANY_FILE = "All files (*)"
_ARROWS = {"backButton": "arrow-left", "forwardButton": "arrow-right", "toParentButton": "arrow-up"}


def name_filter(title: str, *suffixes: str) -> str:
    return f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


AUDIO_FILTER = name_filter("Audio", *AUDIO_SUFFIXES)


def pick_file(parent: QWidget, title: str, near: Path, *filters: str) -> Path | None:
    return next(iter(_pick(parent, title, near, QFileDialog.FileMode.ExistingFile, filters)), None)


def pick_files(parent: QWidget, title: str, near: Path, *filters: str) -> list[Path]:
    return _pick(parent, title, near, QFileDialog.FileMode.ExistingFiles, filters)


def pick_folder(parent: QWidget, title: str, near: Path) -> Path | None:
    return next(iter(_pick(parent, title, near, QFileDialog.FileMode.Directory, ())), None)


def _pick(
    parent: QWidget, title: str, near: Path, mode: QFileDialog.FileMode, filters: tuple[str, ...]
) -> list[Path]:
    dialog = QFileDialog(parent, title, str(near if near.is_dir() else near.parent))
    dialog.setFileMode(mode)
    if filters:
        dialog.setNameFilters([*filters, ANY_FILE])
    return _run(dialog)


def pick_target(
    parent: QWidget, title: str, suggestion: Path, suffixes: Mapping[str, str], *, confirm: bool = True
) -> Path | None:
    """`suffixes` are by the format's title. The chosen format's suffix is added where the user gives none."""
    by_filter = {name_filter(name, suffix): suffix for name, suffix in suffixes.items()}
    dialog = QFileDialog(parent, title, str(suggestion.parent))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not confirm)
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails, False)
    dialog.setNameFilters(list(by_filter))
    dialog.selectNameFilter(
        next((each for each, suffix in by_filter.items() if suffix == suggestion.suffix), "")
    )
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(by_filter[chosen]))
    dialog.selectFile(suggestion.name)
    return next(iter(_run(dialog)), None)


def _run(dialog: QFileDialog) -> list[Path]:
    for name, picture in _ARROWS.items():  # those of Qt's own dialog are black
        if arrow := dialog.findChild(QToolButton, name):
            arrow.setIcon(icon(picture))
    dialog.resize(dialog.size().expandedTo(QSize(780, 480)))
    chosen = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
    dialog.deleteLater()
    return chosen
