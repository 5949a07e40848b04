"""The paper's experiment, its reset, and the comparison."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject

from spectroedit.document.commands import is_removal
from spectroedit.document.comparison import Comparison
from spectroedit.document.scores import real_repairs
from spectroedit.document.versions import CORRUPTED, REPAIRED
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.replay import Replay
from spectroedit.gui.control.scoreboard import Scoreboard
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.messages import Banner, ask
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.editor import Timeline
from spectroedit.gui.worker import stop_workers
from spectroedit.model.history import State
from spectroedit.model.settings import Settings
from spectroedit.processors import METHODS
from spectroedit.processors.cell_grid import PAPER_STFT, with_loss_stft
from spectroedit.processors.simulation import paper_gaps
from spectroedit.processors.wording import counted


class Stage(QObject):
    def __init__(
        self,
        view: Timeline,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Repairs, Transport],
        file_stem: Callable[[], Path],
    ) -> None:
        super().__init__(session)
        self._view, self._session, self._commands, self._banner = view, session, commands, banner
        (self._repairs, self._transport), self._file_stem = controllers, file_stem
        self.replay, self.scoreboard = Replay(session, commands, self._repairs), Scoreboard(session, banner)
        commands.bind(
            **{f"gaps_{columns}": partial(self._set_up_experiment, columns) for columns in range(1, 7)},
            compare=self._compare,
            reset=self._reset,
        )
        for signal in (session.changed, self._repairs.changed):
            signal.connect(self._update_commands)
        for signal in (self.scoreboard.changed, session.listening_changed):
            signal.connect(self._tag_gaps)
        self._update_commands()

    def _update_commands(self) -> None:
        session = self._session
        can_compare = (session.state.marks or session.state.edits) and not self._repairs.running
        self._commands.enable(compare=can_compare, reset=session.is_open)
        self._commands.enable(**{f"gaps_{columns}": session.is_open for columns in range(1, 7)})

    def _tag_gaps(self) -> None:
        """Only B has figures of its own."""
        scores, is_b, tags = self.scoreboard.scores, self._session.listening == REPAIRED, []
        for gap in scores.gaps if scores else ():
            figure = f"{gap}{' dB' * (gap.filled is not None)}"
            tags.append((gap.mark, gap.number, figure if is_b else ""))
        self._view.show_tags(tags)

    def _set_up_experiment(self, columns: int) -> None:
        state, settings = self._session.state, self._session.settings
        with self._banner.catching():
            gaps = tuple(paper_gaps(self._session.source, columns))
            if (state.marks or real_repairs(state.edits) or state.found) and not settings.simulate_loss:
                question = "The paper's experiment takes this recording as clean, and cuts five gaps."
                if state.marks:
                    question += f" They replace the {counted(len(state.marks), 'waiting mark')}."
                if not ask(
                    self._view.window(), question, "Replace" if state.marks else "Set it up", safe=False
                ):
                    return
            method = "janssen-tf" if METHODS[settings.method].chooses else settings.method
            settings = with_loss_stft(replace(settings, method=method, simulate_loss=True), PAPER_STFT)
            # Repairs of real damage make the clip cleaner, so they stay.
            state = replace(state, marks=gaps, edits=real_repairs(state.edits))
            self._start_over("Set up the experiment", state, settings)
            self._banner.tell(
                f"Five gaps of {counted(columns, 'column')} are lost. Space plays them; Enter inpaints them."
            )

    def _reset(self) -> None:
        """Take back the repairs of this mode, and let their marks wait again."""
        state, settings = self._session.state, self._session.settings
        kept = real_repairs(state.edits) if settings.simulate_loss else ()
        undone = [edit for edit in state.edits if edit not in kept]
        if real := real_repairs(undone):
            question = f"Resetting takes back {counted(len(real), 'repair')}. The marks stay."
            if not ask(self._view.window(), question, "Reset", safe=False):
                return
        marks = {*state.marks, *(edit.mark for edit in undone if not (is_removal(edit) or edit.splices))}
        waiting = tuple(sorted(marks, key=lambda mark: (mark.start, mark.low))) if undone else state.marks
        self._start_over("Reset", replace(state, marks=waiting, edits=kept), settings)
        self._banner.clear()

    def _start_over(self, action: str, state: State, settings: Settings) -> None:
        self._repairs.forget()
        self._transport.stop()
        self._transport.seek(0.0, 0.0)
        self._session.set_state_and_settings(action, state, settings)
        self._session.select()
        self._session.listen_to(CORRUPTED)
        self._view.viewport.fit()

    def _compare(self) -> None:
        from spectroedit.gui.compare.dialog import CompareDialog

        session, window = self._session, self._view.window()
        self._transport.stop()
        self.replay.show_step(None)
        # The latest stroke is always selected, so one selected mark does not mean "only this one".
        comparison = Comparison(
            session.document, session.selection if len(session.selection) > 1 else (), session.settings
        )
        look, on_stage = self._view.viewport.look, self._commands["present"].isChecked()
        dialog = CompareDialog(
            window, comparison, session.settings, self._transport, look, self._file_stem(), on_stage=on_stage
        )
        accepted = dialog.exec()
        stop_workers(dialog)
        dialog.release()
        if accepted and dialog.kept:
            session.document.set_state("Keep a compared repair", comparison.state_with(dialog.kept))
            session.listen_to(REPAIRED)
            self._banner.tell(f"Kept {dialog.chosen.title}.")
        dialog.deleteLater()
