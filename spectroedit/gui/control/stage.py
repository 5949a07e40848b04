"""The paper's experiment, the comparison, and the replay of a run."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from spectroedit.document import versions
from spectroedit.document.comparison import Comparison
from spectroedit.document.versions import CORRUPTED, REPAIRED
from spectroedit.faults.wording import counted
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.orders import Run
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.jobs import stop_jobs
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.methods import METHODS
from spectroedit.methods.simulation import paper_gaps
from spectroedit.model.history import State

_PAPER_WINDOW = 2048
_REPLAY_MS = 4000
_REPLAY_FRAME_MS = (60, 700)  # the shortest and the longest


class Stage(QObject):
    replayed = Signal()

    def __init__(
        self,
        view: PictureView,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Repairs, Transport],
        file_stem: Callable[[], Path],
    ) -> None:
        super().__init__(session)
        self._view, self._session, self._commands, self._banner = view, session, commands, banner
        (self._repairs, self._transport), self._file_stem = controllers, file_stem
        self._opening_state = State()
        self.step: int | None = None  # of the replay; None shows the result
        self._film = QTimer(self)
        self._film.timeout.connect(self._next_frame)
        commands.bind(
            **{f"gaps_{columns}": partial(self._set_up_experiment, columns) for columns in range(1, 7)},
            compare=self._compare,
            replay=self._replay,
            reset=self._reset,
        )
        session.opened.connect(self._note_opening_state)
        for signal in (session.changed, self._repairs.changed):
            signal.connect(self._follow_work)
        self._follow_work()

    @property
    def replayable(self) -> Run | None:
        run = self._repairs.latest
        return run if run and run.order.solves and run.result is self._session.state.edits else None

    def show_step(self, step: int | None) -> None:
        run = self.replayable
        was_replaying, self.step = (
            self.step is not None,
            step if run and step is not None and step < run.log.steps else None,
        )
        if run and self.step is not None:
            self._session.set_preview(versions.patched(REPAIRED, run.base, run.log.patches_after(self.step)))
            self._session.listen_to(REPAIRED)
        elif was_replaying:
            self._film.stop()
            self._session.set_preview(None)
        self.replayed.emit()

    def _replay(self) -> None:
        if run := self.replayable:
            shortest, longest = _REPLAY_FRAME_MS
            self._film.start(min(max(_REPLAY_MS // max(run.log.steps, 1), shortest), longest))
            self.show_step(0)

    def _next_frame(self) -> None:
        steps = self.replayable.log.steps if self.replayable else 0
        self.show_step((self.step or 0) + max(1, steps * self._film.interval() // _REPLAY_MS))

    def _follow_work(self) -> None:
        session = self._session
        self.show_step(None)
        can_compare = (session.state.marks or session.state.edits) and not self._repairs.running
        self._commands.enable(compare=can_compare, replay=self.replayable, reset=session.is_open)
        self._commands.enable(**{f"gaps_{columns}": session.is_open for columns in range(1, 7)})

    def _note_opening_state(self) -> None:
        self._opening_state = self._session.state

    def _set_up_experiment(self, columns: int) -> None:
        session, settings = self._session, self._session.settings
        with self._banner.catching():
            gaps = tuple(paper_gaps(session.source, columns, _PAPER_WINDOW))
            method = "janssen-tf" if METHODS[settings.method].chooses else settings.method
            session.set_settings(
                replace(settings, method=method, simulate_loss=True, loss_window=_PAPER_WINDOW)
            )
            # Repairs of real damage make the clip cleaner, so they stay.
            self._opening_state = State(
                gaps, tuple(edit for edit in session.state.edits if not edit.knocked_out), session.state.found
            )
            self._go_to_opening("Set up the experiment")
            self._banner.tell(
                f"Five gaps of {counted(columns, 'column')} are lost. Space plays them; Enter inpaints them."
            )

    def _reset(self) -> None:
        self._go_to_opening("Reset the demo")
        self._banner.clear()

    def _go_to_opening(self, action: str) -> None:
        self._repairs.forget()
        self._transport.stop()
        self._transport.seek(0.0, 0.0)
        self._session.document.set_state(action, self._opening_state)
        self._session.select()
        self._session.listen_to(CORRUPTED)
        self._view.viewport.fit()

    def _compare(self) -> None:
        from spectroedit.gui.compare.dialog import CompareDialog

        session, window = self._session, self._view.window()
        self._transport.stop()
        self.show_step(None)
        # The latest stroke is always selected, so one selected mark does not mean "only this one".
        comparison = Comparison(
            session.document, session.selection if len(session.selection) > 1 else (), session.settings
        )
        dialog = CompareDialog(
            window, comparison, session.settings, self._transport, self._view.viewport.look, self._file_stem()
        )
        accepted = dialog.exec()
        stop_jobs(dialog)
        dialog.release()
        if accepted and dialog.kept:
            session.document.set_state("Keep a compared repair", comparison.state_with(dialog.kept))
            session.listen_to(REPAIRED)
            self._banner.tell(f"Kept {dialog.chosen.title}.")
        dialog.deleteLater()
