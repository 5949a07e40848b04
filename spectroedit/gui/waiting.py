"""Work that the user has to wait for, such as opening and exporting."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from spectroedit.gui.widgets import STRETCH, Dialog, button, column, label, row
from spectroedit.gui.worker import Report, Worker

_Result = TypeVar("_Result")
_DIALOG_AFTER_MS = 400


def wait_for(parent: QWidget, text: str, work: Callable[[Report], _Result]) -> _Result | None:
    """Run `work` on a thread while the window keeps drawing. Return its result, or None if cancelled.

    It reports the fraction done. Its exception is raised here.
    """
    results: list[_Result] = []
    errors: list[Exception] = []
    dialog, bar, cancel = (
        Dialog(parent, "SpectroEdit"),
        QProgressBar(maximum=0),
        button("Cancel"),
    )
    dialog.setLayout(column(label(text, wrap=True), bar, row(STRETCH, cancel), margin=14, spacing=10))
    dialog.setMinimumWidth(380)
    cancel.clicked.connect(dialog.reject)

    def show_progress(fractions: list[float]) -> None:
        bar.setMaximum(100)
        bar.setValue(round(100 * fractions[-1]))

    def keep(report: Report) -> None:
        results.append(work(report))  # even if Cancel comes too late, the caller must learn that it was done

    worker = Worker(dialog, keep, on_done=lambda _: None, on_error=errors.append, on_reports=show_progress)
    loop = QEventLoop()
    worker.concluded.connect(loop.quit)
    worker.concluded.connect(dialog.accept)
    patience = QTimer(dialog, singleShot=True, timerType=Qt.TimerType.CoarseTimer)
    patience.timeout.connect(loop.quit)
    patience.start(_DIALOG_AFTER_MS)
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    patience.stop()
    if not worker.is_over and not dialog.exec():
        worker.cancel()
        worker.wait()
    dialog.deleteLater()
    if errors:
        raise errors[0]
    return results[0] if results else None
