"""Errors that are faults of ours: they go into a log file, and a dialog offers to save the work."""

import faulthandler
import logging
import platform
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QMessageBox

import spectroedit
from spectroedit.folders import user_folder

if TYPE_CHECKING:
    from spectroedit.gui.control.files import Files

_LONGEST_LOG_BYTES = 2**20
_LONGEST_SUMMARY = 300
_log = logging.getLogger("spectroedit")


class ErrorReports(QObject):
    """Takes every uncaught exception, and every error that is logged, on any thread."""

    _happened = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.files: Files | None = None
        self._places: set[object] = set()
        self._is_showing = False
        self._path = _open_log()
        # Queued, as the error may be in the middle of a paint event.
        self._happened.connect(self.show, Qt.ConnectionType.QueuedConnection)
        _log.addFilter(self._note)
        sys.excepthook = _log_uncaught
        threading.excepthook = lambda failure: _log_uncaught(*failure[:3])

    def _note(self, record: logging.LogRecord) -> bool:
        """Pass each fault once: one in drawing or in a timer comes back many times a second."""
        error = record.exc_info[1] if record.exc_info else None
        if error is None:
            return True
        place = type(error), *(line for _, line in traceback.walk_tb(error.__traceback__))
        if place in self._places:
            return False
        self._places.add(place)
        record.msg = f"SpectroEdit {spectroedit.__version__} on {platform.platform()}: {record.msg}"
        self._happened.emit(f"{type(error).__name__}: {error}"[:_LONGEST_SUMMARY])
        return True

    def show(self, summary: str) -> None:
        files = self.files
        if files:
            files.autosave()  # the error may have come between a change and its record
        if self._is_showing:
            return
        lines = [summary]
        box = QMessageBox(QMessageBox.Icon.Warning, "SpectroEdit", "SpectroEdit ran into a fault of its own.")
        box.setTextFormat(Qt.TextFormat.PlainText)
        save = log = None
        if files and files.has_unsaved_work:
            lines.append("Your work is still here. Save it as a project, and start SpectroEdit again.")
            save = box.addButton("Save project", QMessageBox.ButtonRole.AcceptRole)
        if self._path:
            lines.append(f"Please report it, with the log {self._path}")
            log = box.addButton("Show the log", QMessageBox.ButtonRole.ActionRole)
        box.setEscapeButton(box.addButton("Close", QMessageBox.ButtonRole.RejectRole))
        box.setText("\n\n".join([box.text(), *lines]))
        self._is_showing = True
        try:
            box.exec()
            if files and save and box.clickedButton() is save:
                files.save()
            elif log and box.clickedButton() is log:
                QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._path)))
        finally:
            self._is_showing = False


def _log_uncaught(kind: type[BaseException], error: BaseException | None, _: TracebackType | None) -> None:
    if not issubclass(kind, SystemExit):
        _log.error("Uncaught exception", exc_info=error)


def _open_log() -> Path | None:
    """Return the log's path, or None where it cannot be written."""
    if sys.stderr:  # a window on Windows has none
        _log.addHandler(logging.StreamHandler())
    path = user_folder("log") / "spectroedit.log"
    with suppress(OSError):  # it may not exist, or another editor may hold it
        if path.stat().st_size > _LONGEST_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    except OSError:
        return None
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    _log.addHandler(handler)
    if handler.stream and sys.platform != "win32":  # there it also reports what the system goes on to handle
        faulthandler.enable(handler.stream)  # a crash in a library leaves its trace too
    return path
