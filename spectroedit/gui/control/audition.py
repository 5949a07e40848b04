"""Plays a proposal as it is now, and then with a repair that is made only for the hearing."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject

from spectroedit.document import versions
from spectroedit.document.commands import Add
from spectroedit.document.versions import REPAIRED
from spectroedit.engine.render import Rendering, render
from spectroedit.gui.control.orders import refused
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.marks import Mark
from spectroedit.processors import METHODS


class Audition(QObject):
    def __init__(self, session: Session, banner: Banner, transport: Transport) -> None:
        super().__init__(session)
        self._session, self._banner, self._transport = session, banner, transport
        self._trial: Worker | None = None
        session.changed.connect(self.end)

    def begin(self, mark: Mark) -> None:
        self.end()
        session, source, state = self._session, self._session.source, self._session.state
        settings = replace(session.settings, simulate_loss=False)
        if METHODS[settings.method].slow:  # this is to be a quick listen
            settings = replace(settings, method="auto")

        def work(report: Report) -> Rendering:
            chain = Add((mark,), settings).chain(source, state.edits)
            return render(source, state.edits, chain, report, waiting=state.marks)

        self._trial = Worker(self, work, on_done=partial(self._play_before, mark), on_error=self._banner.fail)

    def end(self) -> None:
        if trial := self._trial:
            self._trial = None
            trial.cancel()
            self._transport.stop()
            self._session.set_preview(None)

    def _play_before(self, mark: Mark, result: Rendering) -> None:
        if result.refusals:
            self._banner.warn(refused(result))
            return
        self._banner.tell("Before…")
        self._session.listen_to(REPAIRED)
        self._transport.play_around(mark, afterwards=partial(self._play_after, mark, result))

    def _play_after(self, mark: Mark, result: Rendering, reached_end: bool) -> None:
        if not reached_end:
            self._banner.clear()
            self.end()
            return
        self._session.set_preview(versions.repaired(self._session.source, result.edits))
        self._banner.tell(f"After: {'; '.join(edit.note for edit in result.made)}. Y accepts; X rejects.")
        self._transport.play_around(mark, afterwards=lambda _: self.end())
