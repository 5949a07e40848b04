"""Exports the repaired audio: of the file in front, of its selection, or of every open file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.document.open_file import OpenFile
from spectroedit.formats.export import default_suffix, export, export_caveats, gain_in_db
from spectroedit.formats.gain import Gain
from spectroedit.formats.recording import Recording
from spectroedit.formats.selection import selection_of
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.export_dialog import ExportDialog
from spectroedit.gui.file_dialogs import pick_folder
from spectroedit.gui.messages import Banner, ask, explain
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.gui.worker import Report
from spectroedit.model.audio import Patch
from spectroedit.model.history import State
from spectroedit.model.marks import Mark
from spectroedit.processors.wording import counted


class AudioExport(QObject):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Files, Transport],
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands, self._banner = window, session, commands, banner
        self._files, self._transport = controllers
        self._adds_regions = False
        commands.bind(
            export=self._export, export_selection=self._export_selection, export_all=self._export_all
        )
        for signal in (self._files.changed, session.selection_changed, self._transport.changed):
            signal.connect(self._update_commands)
        self._update_commands()

    @property
    def _selected(self) -> Mark | None:
        stretch, selected = self._transport.stretch, self._session.selected
        mark = (selected or stretch) if self._transport.plays_selection else (stretch or selected)
        return mark if mark and mark.end > mark.start else None

    def _export(self) -> None:
        file = self._files.current
        assert file is not None
        recording, state = file.recording, file.document.state
        dialog = ExportDialog(self._window, recording, self._suggestion(file), waiting_marks=len(state.marks))
        dialog.regions.setChecked(self._adds_regions)
        if dialog.exec():
            self._adds_regions, state = (
                dialog.regions.isChecked(),
                file.document.state,
            )  # a repair may have landed
            patches, regions = self._session.to_export(file.document).patches, self._regions(state)
            with self._banner.catching():
                self._files.protect(dialog.path, but=file)
                if (
                    notes := self._write(
                        recording, patches, regions, dialog.path, dialog.subtype, dialog.gain
                    )
                ) is not None:
                    file.exported = state
                    repairs = counted(sum(edit.enabled for edit in state.edits), "repair")
                    self._report(f"Exported {dialog.path.name} with {repairs}", *notes)
        dialog.deleteLater()

    def _export_selection(self) -> None:
        file, mark = self._files.current, self._selected
        assert file is not None
        assert mark is not None
        rate, frames = file.recording.rate, file.recording.frames
        start = min(round(mark.start * rate), frames - 1)
        stop = min(max(round(mark.end * rate), start + 1), frames)
        inside = self._session.to_export(file.document).patches_within(start, stop)
        patches = [replace(patch, start=patch.start - start) for patch in inside]
        with self._banner.catching(), selection_of(file.recording, (start, stop)) as part:
            dialog = ExportDialog(self._window, part, self._suggestion(file, "selection"), waiting_marks=0)
            dialog.setWindowTitle(f"Export {clock(start / rate)} to {clock(stop / rate)}")
            dialog.regions.hide()
            accepted, path, subtype, gain = dialog.exec(), dialog.path, dialog.subtype, dialog.gain
            dialog.deleteLater()
            if accepted:
                self._files.protect(path)
                if (notes := self._write(part, patches, (), path, subtype, gain)) is not None:
                    self._report(
                        f"Exported {clock(start / rate)} to {clock(stop / rate)} as {path.name}", *notes
                    )

    def _export_all(self) -> None:
        folder = pick_folder(self._window, "Export all open files to", self._files.suggestion(""))
        if folder is None:
            return
        targets: dict[Path, OpenFile] = {}
        for file in self._files.opened:
            name = self._suggestion(file)
            names = (name.name if n == 1 else f"{name.stem}-{n}{name.suffix}" for n in count(1))
            targets[next(folder / each for each in names if folder / each not in targets)] = file
        taken = ", ".join(path.name for path in targets if os.path.lexists(path))
        if taken and not ask(self._window, f"These exist already: {taken}.", "Replace them", safe=False):
            return
        done, warnings = 0, []
        for path, file in targets.items():
            recording, state = file.recording, file.document.state
            try:
                self._files.protect(path)
                notes = self._write(
                    recording, self._session.to_export(file.document).patches, self._regions(state), path
                )
            except Exception as error:
                warnings.append(explain(error))
                continue
            if notes is None:
                break
            waiting = [f"{counted(len(state.marks), 'mark')} not repaired yet."] if state.marks else []
            warnings += (
                f"{path.name}: {each}" for each in (*export_caveats(recording, path), *notes[1], *waiting)
            )
            done, file.exported = done + 1, state
        self._report(f"Exported {done} of {counted(len(targets), 'file')} to {folder}", 0.0, warnings)

    def _suggestion(self, file: OpenFile, word: str = "repaired") -> Path:
        return self._files.suggestion(f"-{word}{default_suffix(file.recording)}", file)

    def _regions(self, state: State) -> list[Mark]:
        made = (edit for edit in state.edits if edit.enabled and edit.patches and self._adds_regions)
        return sorted((replace(edit.mark, label=edit.note) for edit in made), key=lambda mark: mark.start)

    def _write(
        self,
        recording: Recording,
        patches: Sequence[Patch],
        regions: Sequence[Mark],
        path: Path,
        subtype: str | None = None,
        gain: Gain = 0.0,
    ) -> tuple[float, list[str]] | None:
        """Return the gain that was applied and the warnings, or None if the user cancelled."""

        def write(report: Report) -> tuple[float, list[str]]:
            change = gain_in_db(gain, recording, patches, path, subtype=subtype, progress=report)
            return change, export(
                recording, patches, path, subtype=subtype, gain=change, regions=regions, progress=report
            )

        return wait_for(self._window, f"Exporting {path.name}…", write)

    def _report(self, news: str, gain: float, warnings: list[str]) -> None:
        level = f", at {gain:+.2f} dB" if gain else ""
        (self._banner.warn if warnings else self._banner.tell)(" ".join([f"{news}{level}.", *warnings]))

    def _update_commands(self) -> None:
        files = self._files
        self._commands.enable(
            export=files.current, export_selection=self._selected, export_all=len(files.opened) > 1
        )
