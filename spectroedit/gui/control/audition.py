"""Plays a proposal as it is now, and then with a repair that is made only for the hearing."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject

from spectroedit.document import versions
from spectroedit.document.versions import REPAIRED
from spectroedit.engine.driver import Result, repair_marks
from spectroedit.gui.control.orders import refused
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.jobs import Job, Report
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.methods import METHODS
from spectroedit.model.marks import Mark


class Audition(QObject):
    def __init__(self, session: Session, banner: Banner, transport: Transport) -> None:
        super().__init__(session)
        self._session, self._banner, self._transport = session, banner, transport
        self._trial: Job | None = None
        session.changed.connect(self.end)

    def begin(self, mark: Mark) -> None:
        self.end()
        session, base, others = self._session, self._session.committed, self._session.state.marks
        settings = replace(session.settings, simulate_loss=False)
        if METHODS[settings.method].slow:  # this is to be a quick listen
            settings = replace(settings, method="auto")

        def work(report: Report) -> Result:
            return repair_marks(base.audio, [mark], settings, report, waiting=others)

        self._trial = Job(self, work, on_done=partial(self._play_before, mark), on_error=self._banner.fail)

    def end(self) -> None:
        if trial := self._trial:
            self._trial = None
            trial.cancel()
            self._transport.stop()
            self._session.set_preview(None)

    def _play_before(self, mark: Mark, result: Result) -> None:
        if result.refusals:
            self._banner.warn(refused(result))
            return
        self._banner.tell("Before…")
        self._session.listen_to(REPAIRED)
        self._transport.play_around(mark, afterwards=partial(self._play_after, mark, result))

    def _play_after(self, mark: Mark, result: Result, reached_end: bool) -> None:
        if not reached_end:
            self._banner.clear()
            self.end()
            return
        patches = (patch for edit in result.edits for patch in edit.patches)
        self._session.set_preview(versions.patched(REPAIRED, self._session.committed, patches))
        self._banner.tell(f"After: {'; '.join(edit.note for edit in result.edits)}. Y accepts; X rejects.")
        self._transport.play_around(mark, afterwards=lambda _: self.end())
