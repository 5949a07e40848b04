"""Imports and exports mark files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.dsp.stft import Stft
from spectroedit.formats.marks import MARK_FORMATS, is_mask, read_marks, read_mask_file, write_marks
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.cell_masks import stft_of_mask, take_mask
from spectroedit.gui.control.files import Files
from spectroedit.gui.file_dialogs import name_filter, pick_file, pick_target
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.time_map import spliced
from spectroedit.processors.cell_grid import PAPER_STFT, describe_stft, loss_stft
from spectroedit.processors.wording import counted

MARK_SUFFIXES = (*dict.fromkeys(Path(f"x{kind.suffix}").suffix for kind in MARK_FORMATS), ".tsv")


class ImportExport(QObject):
    def __init__(
        self, window: QWidget, session: Session, commands: Commands, banner: Banner, files: Files
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._banner, self._files = window, session, banner, files
        self._commands = commands
        commands.bind(
            import_marks=self._choose_marks,
            export_marks=self._export_marks,
            export_cues=self._export_cues,
        )
        session.changed.connect(self._update_commands)
        self._update_commands()

    def import_marks(self, path: Path) -> None:
        if is_mask(path):
            self._import_mask(path)
            return
        session = self._session
        warnings: list[str] = []
        read = partial(read_marks, path, session.source, warn=warnings.append)
        with self._banner.catching():
            marks = wait_for(self._window, f"Reading {path.name}…", lambda _: read())
            if marks is not None:
                session.document.add_marks("Import marks", marks)
                self._report(f"Imported {counted(len(marks), 'mark')} from {path.name}.", warnings)

    def _import_mask(self, path: Path) -> None:
        session = self._session
        read = partial(read_mask_file, path, session.source, usual=loss_stft(session.settings))
        with self._banner.catching():
            mask = wait_for(self._window, f"Reading {path.name}…", lambda _: read())
            if mask and (news := take_mask(self._window, session, mask, path.name)):
                self._banner.tell(news)

    def _choose_marks(self) -> None:
        kinds = name_filter("Labels, tables and masks", *MARK_SUFFIXES)
        if path := pick_file(self._window, "Import marks", self._files.suggestion(""), kinds):
            self.import_marks(path)

    def _export_marks(self) -> None:
        session, suffixes = self._session, {kind.name: kind.suffix for kind in MARK_FORMATS}
        ending = "-mask.npy" if session.settings.simulate_loss else "-marks.txt"
        path = pick_target(self._window, "Export marks", self._files.suggestion(ending), suffixes)
        if path is None:
            return
        edits = (edit for edit in session.state.edits if edit.enabled or edit.knocked_out)
        marks = [*(edit.mark for edit in edits if edit.phase is not Phase.LENGTH), *session.state.marks]
        marks.sort(key=lambda mark: mark.start)
        with self._banner.catching():
            self._files.protect(path)
            stft = stft_of_mask(session) if is_mask(path) else PAPER_STFT
            if is_mask(path) and session.settings.simulate_loss:  # real damage is no part of the experiment
                marks = [
                    *(edit.mark for edit in session.state.edits if edit.knocked_out),
                    *session.state.marks,
                ]
            self._write(path, marks, "mark", stft)

    def _export_cues(self) -> None:
        suffixes = {kind.name: kind.suffix for kind in MARK_FORMATS if not is_mask(Path(f"x{kind.suffix}"))}
        path = pick_target(self._window, "Export cues", self._files.suggestion("-cues.txt"), suffixes)
        if path and self._files.current:
            with self._banner.catching():
                self._files.protect(path)
                self._write(path, self._files.current.cues, "cue", PAPER_STFT)

    def _write(self, path: Path, marks: Sequence[Mark], noun: str, stft: Stft) -> None:
        """The times are those of the exported audio."""
        time_map = self._session.time_map
        moved = time_map.moved(marks)
        write = partial(write_marks, path, moved, spliced(self._session.source, time_map), stft=stft)
        if (warnings := wait_for(self._window, f"Writing {path.name}…", lambda _: write())) is not None:
            cells = f", as whole cells, for {describe_stft(stft)}" * is_mask(path)
            times = ", with the times of the edited audio" * bool(time_map.splices)
            self._report(f"Exported {counted(len(moved), noun)} to {path.name}{cells}{times}.", warnings)

    def _report(self, news: str, warnings: list[str]) -> None:
        (self._banner.warn if warnings else self._banner.tell)(" ".join([news, *warnings]))

    def _update_commands(self) -> None:
        is_open, state = self._session.is_open, self._session.state
        self._commands.enable(
            import_marks=is_open,
            export_marks=state.marks or state.edits,
        )
