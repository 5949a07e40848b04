"""Starts the editor."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QThread, QTimer
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from spectroedit import resources
from spectroedit.gui.theme import apply_theme
from spectroedit.gui.unexpected import ErrorReports
from spectroedit.gui.window import MainWindow
from spectroedit.gui.worker import Worker
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings
from spectroedit.nets.runner import load_networks
from spectroedit.processors import find_processor

# A thread that wants the interpreter waits this long for a busy one. A frame asks for it many times,
# so Python's 5 ms would make the window stutter during a repair.
_SWITCH_SECONDS = 0.0001
_ONCE = Qt.ConnectionType.SingleShotConnection
_RETRY_MS = 100


class _Application(QApplication):
    """Finder does not put a file on the command line: it sends an event, at the start or later."""

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__(sys.argv[:1])
        self._wanted = list(paths)
        self._window: MainWindow | None = None

    def event(self, event: QEvent) -> bool:
        if not (isinstance(event, QFileOpenEvent) and event.file()):
            return super().event(event)
        self._wanted.append(Path(event.file()))
        QTimer.singleShot(0, self, self._open_wanted)
        return True

    def fill(self, window: MainWindow) -> None:
        self._window = window
        gc.freeze()
        gc.enable()
        paths, self._wanted = self._wanted, []
        start(window, paths)
        self._open_wanted()

    def _open_wanted(self) -> None:
        if not (self._window and self._wanted):
            return
        if QThread.currentThread().loopLevel() > 1:  # a dialog is open, or a file is being opened or written
            QTimer.singleShot(_RETRY_MS, self, self._open_wanted)
            return
        paths, self._wanted = self._wanted, []
        self._window.files.open_all(paths)


def prepare(application: QApplication) -> None:
    application.setApplicationName("SpectroEdit")
    application.setDesktopFileName("spectroedit")
    application.setWindowIcon(QIcon(str(resources.ICON)))
    apply_theme(application)
    sys.setswitchinterval(_SWITCH_SECONDS)


def start(window: MainWindow, paths: Sequence[Path]) -> None:
    """Fill a window that is on screen."""
    window.timeline.picture_changed.connect(lambda: _warm_up(window), _ONCE)
    if not window.files.offer_recovery() or paths:
        window.files.open_all(paths or [resources.demo()])
    window.transport.look_for_a_device()


def _load_solvers() -> None:
    find_processor(Settings().method).load()
    load_networks()


def _warm_up(window: MainWindow) -> None:
    """Load the solvers now, so that the first repair is as quick as the rest."""
    # Unfrozen, all that was imported would be walked by each full collection, in the middle of a frame.
    Worker(window, lambda _: _load_solvers(), on_done=lambda _: gc.freeze(), on_error=window.banner.fail)


def run(paths: Sequence[Path]) -> int:
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & os.environ.keys():
        raise InputError("There is no display for the window; use `spectroedit repair`, or see --help.")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt would ignore Ctrl+C; the autosave keeps the work
    application = _Application(paths)
    reports = ErrorReports(application)
    try:
        prepare(application)
        window = MainWindow()
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
        application.processEvents()  # which shows the dialog
        return 1
    reports.files = window.files
    window.setWindowTitle(
        f"{next(iter(paths), resources.demo()).name} – SpectroEdit".replace("[*]", "[*][*]")
    )
    window.painted.connect(lambda: QTimer.singleShot(0, window, lambda: application.fill(window)), _ONCE)
    window.show()
    return application.exec()
