"""Keeps the SNRs of what B holds at this moment: before a run, during it, in its replay and after undo."""

from PySide6.QtCore import QObject, QTimer, Signal

from spectroedit.document.scores import Scores, Truth, real_repairs, simulated_gaps
from spectroedit.document.versions import CORRUPTED, REPAIRED
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.marks import Mark

_SOON_MS = 40
# So little is measured on the spot. A worker would queue behind the solver, and trail the picture.
_FEW_MARKS, _FEW_SECONDS, _FEW_SAMPLES = 12, 3.0, 2**20


class Scoreboard(QObject):
    changed = Signal()

    def __init__(self, session: Session, banner: Banner) -> None:
        super().__init__(session)
        self._session, self._banner = session, banner
        self.scores: Scores | None = None  # None where no loss is simulated
        self._truth: Truth | None = None
        self._worker: Worker | None = None
        self._is_due = False
        session.opened.connect(self._forget)
        self._soon = QTimer(self, singleShot=True, interval=_SOON_MS)
        self._soon.timeout.connect(self._measure)
        session.versions_changed.connect(lambda: self._soon.isActive() or self._soon.start())

    def number_of(self, mark: Mark) -> int | None:
        return (
            next((gap.number for gap in self.scores.gaps if gap.mark == mark), None) if self.scores else None
        )

    def _forget(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._worker = self._truth = None
        self._is_due = False
        self._show(None)

    def _measure(self) -> None:
        session, state, grid = self._session, self._session.state, self._session.loss_grid
        marks = [*state.marks, *(edit.mark for edit in state.edits if edit.knocked_out)] if grid else []
        if not (grid and marks):
            self._forget()
            return
        self._is_due = self._worker is not None
        if self._is_due:
            return
        if not self._truth or self._truth.edits != real_repairs(state.edits):
            self._truth = Truth(session.source, state.edits)
        truth, lost, filled = self._truth, session.versions[CORRUPTED], session.versions[REPAIRED]

        def work(report: Report) -> Scores:
            return truth.score(lost, filled, simulated_gaps(state, grid), lambda: report(None))

        seconds = sum(mark.end - mark.start for mark in marks)
        if len(marks) <= _FEW_MARKS and seconds <= _FEW_SECONDS and truth.unread <= _FEW_SAMPLES:
            with self._banner.catching():
                self._show(work(lambda _: None))
        else:
            self._worker = Worker(self, work, on_done=self._land, on_error=self._fail)

    def _land(self, scores: Scores) -> None:
        self._worker = None
        self._show(scores)
        if self._is_due:
            self._measure()

    def _fail(self, error: Exception) -> None:
        self._forget()
        self._banner.fail(error)

    def _show(self, scores: Scores | None) -> None:
        if scores != self.scores:
            self.scores = scores
            self.changed.emit()
