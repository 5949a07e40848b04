"""Keeps the SNRs of what B holds at this moment: before a run, during it, in its replay and after undo."""

from PySide6.QtCore import QObject, Signal

from spectroedit.document.scores import Scores, Truth, real_repairs, simulated_gaps
from spectroedit.document.versions import CORRUPTED, REPAIRED
from spectroedit.gui.jobs import Job, Report
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.model.marks import Mark


class Scoreboard(QObject):
    changed = Signal()

    def __init__(self, session: Session, banner: Banner) -> None:
        super().__init__(session)
        self._session, self._banner = session, banner
        self.scores: Scores | None = None  # None where no loss is simulated
        self._truth: Truth | None = None
        self._job: Job | None = None
        self._is_due = False
        session.opened.connect(self._forget)
        session.versions_changed.connect(self._measure)

    def number_of(self, mark: Mark) -> int | None:
        return (
            next((gap.number for gap in self.scores.gaps if gap.mark == mark), None) if self.scores else None
        )

    def _forget(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = self._truth = None
        self._is_due = False
        self._show(None)

    def _measure(self) -> None:
        session, state, grid = self._session, self._session.state, self._session.loss_grid
        if not grid or not (state.marks or any(edit.knocked_out for edit in state.edits)):
            self._forget()
            return
        self._is_due = self._job is not None
        if self._is_due:
            return
        if not self._truth or self._truth.edits != real_repairs(state.edits):
            self._truth = Truth(session.source, state.edits)
        truth, lost, filled = self._truth, session.versions[CORRUPTED], session.versions[REPAIRED]

        def work(report: Report) -> Scores:
            return truth.score(lost, filled, simulated_gaps(state, grid), lambda: report(None))

        self._job = Job(self, work, on_done=self._land, on_error=self._fail)

    def _land(self, scores: Scores) -> None:
        self._job = None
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
