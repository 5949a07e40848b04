"""Work on a QThread, with its reports and its result delivered on the GUI thread."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal

Report = Callable[[Any], None]

# Reports are gathered between frames, so a fast solver cannot flood the event loop.
_REPORT_INTERVAL_MS = 33
_JOB_NICENESS = 10


def step_back(niceness: int) -> None:
    """Let the GUI thread go before this one when the cores are all busy."""
    if sys.platform == "linux":  # which ignores Qt's priorities, and passes this one on to new threads
        thread = threading.get_native_id()
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + niceness)
    else:
        QThread.currentThread().setPriority(QThread.Priority.LowPriority)


class _Cancelled(BaseException):
    """Unwinds the work from inside its `report`. Not an Exception, so that nothing swallows it."""


class Worker(QThread):
    """Runs `work(report)`. After `cancel`, no callback is called."""

    concluded = Signal()

    def __init__(
        self,
        parent: QObject,
        work: Callable[[Report], Any],
        *,
        on_done: Callable[[Any], None],
        on_error: Callable[[Exception], None],
        on_reports: Callable[[list[Any]], None] = lambda _: None,
    ) -> None:
        super().__init__(parent)
        self._work, self._on_done, self._on_error, self._on_reports = work, on_done, on_error, on_reports
        self._reports: deque[Any] = deque()
        self._result: Any = None
        self._error: Exception | None = None
        self._cancelled = self.is_over = False
        self._timer = QTimer(self, interval=_REPORT_INTERVAL_MS)
        self._timer.timeout.connect(self._deliver_reports)
        self.finished.connect(self._conclude, Qt.ConnectionType.QueuedConnection)
        self._timer.start()
        self.start()

    def run(self) -> None:
        step_back(_JOB_NICENESS)
        try:
            self._result = self._work(self._report)
        except _Cancelled:
            pass
        except Exception as error:  # Qt would only print it
            self._error = error

    def cancel(self) -> None:
        self._cancelled = True

    def _report(self, value: Any) -> None:
        if self._cancelled:
            raise _Cancelled
        self._reports.append(value)

    def _deliver_reports(self) -> None:
        reports = [self._reports.popleft() for _ in range(len(self._reports))]
        if reports and not self._cancelled:
            self._on_reports(reports)

    def _conclude(self) -> None:
        self.wait()
        self._timer.stop()
        self._deliver_reports()
        self.is_over = True
        if not self._cancelled and self._error is None:
            self._on_done(self._result)
        elif not self._cancelled and self._error:
            self._on_error(self._error)
        self.concluded.emit()
        self.deleteLater()


def stop_workers(owner: QObject) -> None:
    """Cancel every worker under `owner` and wait, since Qt aborts if a running thread is destroyed."""
    workers = owner.findChildren(Worker)
    for worker in workers:
        worker.cancel()
    for worker in workers:
        worker.wait()
