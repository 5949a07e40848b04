"""Exports the repaired audio: of the file in front, of its selection, or of every open file."""

import os
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.document.measuring import overload_db
from spectroedit.document.open_file import OpenFile
from spectroedit.formats.deliver import Delivered, Export, Result
from spectroedit.formats.export import default_suffix
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.restore import Restore
from spectroedit.gui.export_dialog import ExportDialog
from spectroedit.gui.file_dialogs import pick_folder
from spectroedit.gui.messages import Banner, ask, explain
from spectroedit.gui.quantities import clock
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.model.chain import time_map_of
from spectroedit.model.delivery import Delivery
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.processors import KINDS_OF_DAMAGE
from spectroedit.processors.wording import counted


class AudioExport(QObject):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Files, Restore],
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands, self._banner = window, session, commands, banner
        self._files, self._restore = controllers
        self._adds_regions = False
        commands.bind(
            export=partial(self._export, None),
            export_selection=lambda: self._export(session.selected_time),
            export_all=self._export_all,
        )
        for signal in (self._files.changed, session.selection_changed):
            signal.connect(self._update_commands)
        self._update_commands()

    def _export(self, part: Mark | None) -> None:
        file = self._files.current
        assert file is not None
        with self._banner.catching():
            if not (answer := self._ask(file, part)):
                return
            (path, delivery), state = answer, file.document.state  # a repair may have landed meanwhile
            self._files.protect(path, but=None if part else file)
            export = Export(self._result(file, part, regions=self._adds_regions), path, delivery)
            if (done := self._write(export, path)) is None:
                return
            if part:
                self._report(f"Exported {clock(part.start)} to {clock(part.end)} as {path.name}", done)
            else:
                file.exported, file.delivery, file.suffix = state, delivery, path.suffix
                repairs = counted(sum(edit.enabled and edit.acts for edit in state.edits), "repair")
                self._report(f"Exported {path.name} with {repairs}", done)

    def _ask(self, file: OpenFile, part: Mark | None) -> tuple[Path, Delivery] | None:
        overload = wait_for(
            self._window, "Reading the peaks…", partial(overload_db, file.document.state.edits)
        )
        if overload is None:
            return None
        dialog = ExportDialog(
            self._window,
            self._result(file, part, regions=True),
            self._suggestion(file, "selection" if part else "repaired"),
            file.delivery,
            unfinished=self._unfinished(file),
            overload_db=overload,
            is_part=part is not None,
        )
        if part:
            dialog.setWindowTitle(f"Export {clock(part.start)} to {clock(part.end)}")
        dialog.regions.setChecked(self._adds_regions)
        answer = (dialog.path, dialog.form.delivery) if dialog.exec() else None
        self._adds_regions = dialog.regions.isChecked()
        dialog.deleteLater()
        return answer

    def _unfinished(self, file: OpenFile) -> list[str]:
        marks, notes = file.document.state.marks, []
        if file is self._files.current and (kinds := self._restore.unapplied):
            what = " and ".join(KINDS_OF_DAMAGE[kind].sound for kind in kinds)
            notes.append(
                f"The removal of {what} is not applied, so the export lacks it. Press Apply under Restore."
            )
        if file is self._files.current and (work := self._files.work_in_hand()):
            notes.append(f"{work} is still running.")
        if marks:
            notes.append(f"Not repaired yet, and so exported unchanged: {counted(len(marks), 'mark')}.")
        return notes

    def _result(self, file: OpenFile, part: Mark | None, *, regions: bool) -> Result:
        state, patches = file.document.state, self._session.to_export(file.document).patches
        time_map = time_map_of(file.recording, state.edits)
        made = (edit for edit in state.edits if edit.enabled and edit.acts and edit.phase is not Phase.LENGTH)
        named = sorted((replace(edit.mark, label=edit.note) for edit in made), key=lambda mark: mark.start)
        splices = (time_map.trimmed_to(part) if part else time_map).given
        return Result(file.recording, patches, splices, state.cues, named if regions else ())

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
            state = file.document.state
            try:
                self._files.protect(path)
                export = Export(self._result(file, None, regions=self._adds_regions), path, file.delivery)
                notes, delivered = [*export.caveats(), *self._unfinished(file)], self._write(export, path)
            except Exception as error:
                warnings.append(explain(error))
                continue
            if delivered is None:
                break
            warnings += (f"{path.name}: {each}" for each in (*notes, *delivered.warnings))
            done, file.exported = done + 1, state
        news = f"Exported {done} of {counted(len(targets), 'file')} to {folder}"
        self._report(news, Delivered(warnings=tuple(warnings)))

    def _suggestion(self, file: OpenFile, word: str = "repaired") -> Path:
        return self._files.suggestion(f"-{word}{file.suffix or default_suffix(file.recording)}", file)

    def _write(self, export: Export, path: Path) -> Delivered | None:
        """Return None if the user cancelled."""
        return wait_for(self._window, f"Exporting {path.name}…", export.write)

    def _report(self, news: str, done: Delivered) -> None:
        level = f", at {done.gain:+.2f} dB" * bool(done.gain) + f": {done.account}" * bool(done.account)
        (self._banner.warn if done.warnings else self._banner.tell)(
            " ".join([f"{news}{level}.", *done.warnings])
        )

    def _update_commands(self) -> None:
        files = self._files
        self._commands.enable(
            export=files.current,
            export_selection=self._session.selected_time,
            export_all=len(files.opened) > 1,
        )
