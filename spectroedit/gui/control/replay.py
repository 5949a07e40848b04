"""Shows and plays the steps of the latest run again, at the presenter's pace."""

from PySide6.QtCore import QObject, QTimer, Signal

from spectroedit.document import versions
from spectroedit.document.versions import REPAIRED
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.orders import Run, earlier_run
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.session import Session

PACES = (0.5, 1.0, 2.0, 5.0, 10.0, 20.0)  # steps a second


class Replay(QObject):
    changed = Signal()

    def __init__(self, session: Session, commands: Commands, repairs: Repairs) -> None:
        super().__init__(session)
        self._session, self._commands, self._repairs = session, commands, repairs
        self.step: int | None = None  # None shows the result
        self._earlier: tuple[object, Run | None] = None, None  # with the edits that it is of
        self._film = QTimer(self)
        self._film.timeout.connect(lambda: self.show_step((self.step or 0) + 1))
        self.set_pace(2.0)
        commands.bind(
            replay=self._play_or_pause,
            step_back=lambda: self._step_by(-1),
            step_on=lambda: self._step_by(1),
            replay_slower=lambda: self.set_pace(PACES[max(PACES.index(self.pace) - 1, 0)]),
            replay_faster=lambda: self.set_pace(PACES[min(PACES.index(self.pace) + 1, len(PACES) - 1)]),
        )
        for signal in (session.changed, repairs.changed):
            signal.connect(self._follow_work)
        self._follow_work()

    @property
    def run(self) -> Run | None:
        """The latest run while the document still holds its result, or else what the edits kept of theirs."""
        run, state = self._repairs.latest, self._session.state
        if run and run.order.solves and run.result is state.edits:
            return run
        if self._earlier[0] is not state.edits:
            self._earlier = state.edits, earlier_run(self._session.source, state)
        return None if self._repairs.running else self._earlier[1]

    def set_pace(self, pace: float) -> None:
        self.pace = pace
        self._film.setInterval(round(1000 / pace))
        self.changed.emit()

    def hold_at(self, step: int) -> None:
        self._film.stop()
        self.show_step(step)

    def show_step(self, step: int | None) -> None:
        run, was_replaying = self.run, self.step is not None
        self.step = step if run and step is not None and step < run.log.steps else None
        if run and self.step is not None:
            self._session.set_preview(versions.patched(REPAIRED, run.base, run.log.patches_after(self.step)))
            self._session.listen_to(REPAIRED)
        else:
            self._film.stop()
            if was_replaying:
                self._session.set_preview(None)
        self.changed.emit()

    def _play_or_pause(self) -> None:
        if self._film.isActive():
            self._film.stop()
        else:
            self._film.start()
            self.show_step(self.step or 0)

    def _step_by(self, steps: int) -> None:
        if run := self.run:
            self.hold_at(max((run.log.steps if self.step is None else self.step) + steps, 0))

    def _follow_work(self) -> None:
        self.show_step(None)
        self._commands.enable(replay=self.run, step_back=self.run, step_on=self.run)
