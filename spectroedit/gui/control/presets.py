"""Saves the finding, the removals and the delivery as a preset, and applies one to the file in front."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.document.commands import ApplyPreset
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.restore import Restore
from spectroedit.gui.control.review import Review
from spectroedit.gui.file_dialogs import name_filter, pick_file
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.model.marks import is_proposed, whole_recording
from spectroedit.model.preset import Preset


class Presets(QObject):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        commands: Commands,
        banner: Banner,
        controllers: tuple[Files, Repairs, Restore, Review],
    ) -> None:
        super().__init__(session)
        self._window, self._session, self._commands, self._banner = window, session, commands, banner
        self._files, self._repairs, self._restore, self._review = controllers
        commands.bind(save_preset=self._save)
        commands.submenus["presets"].aboutToShow.connect(self._list)
        session.opened.connect(self._update_commands)
        self._update_commands()

    def apply(self, path: Path) -> None:
        """Its removals replace those of the whole recording, and its delivery fills the export dialog."""
        from spectroedit.formats.presets import read_preset

        with self._banner.catching():
            preset, file = read_preset(path), self._files.current
            assert file is not None
            file.delivery, file.suffix = preset.delivery, preset.suffix
            self._restore.stop_previewing()
            self._restore.set_scope(in_selection=False)
            self._restore.called_for.emit()
            areas = (whole_recording(self._session.source),)
            command = ApplyPreset(areas, preset.removals, sensitivity=preset.sensitivity)
            self._repairs.enqueue(f"Apply the preset {path.stem}", command)

    def _list(self) -> None:
        from spectroedit.formats.presets import named_presets

        menu = self._commands.submenus["presets"]
        menu.clear()
        for name, path in named_presets().items():
            menu.addAction(name.replace("&", "&&"), partial(self.apply, path))
        menu.addSeparator()
        menu.addAction("From a file…", self._choose)

    def _choose(self) -> None:
        from spectroedit.formats.presets import PRESET_SUFFIX

        kinds = name_filter("Presets", PRESET_SUFFIX)
        if path := pick_file(self._window, "Apply a preset", self._files.suggestion(""), kinds):
            self.apply(path)

    def _save(self) -> None:
        from spectroedit.formats.presets import write_preset
        from spectroedit.gui.preset_dialog import PresetDialog

        file, state = self._files.current, self._session.state
        assert file is not None
        # Tags such as a title belong to one recording.
        shown = Preset(
            sensitivity=self._review.sensitivity,
            removals=self._restore.for_other_files(),
            delivery=replace(file.delivery, tags=()),
            suffix=file.suffix,
        )
        has_scanned = bool(state.found) or any(is_proposed(edit.mark) for edit in state.edits)
        dialog = PresetDialog(self._window, shown, has_scanned=has_scanned)
        if dialog.exec():
            with self._banner.catching():
                dialog.path.parent.mkdir(parents=True, exist_ok=True)
                write_preset(dialog.path, dialog.preset)
                self._banner.tell(f"Saved the preset {dialog.path.stem}, as {dialog.path}.")
        dialog.deleteLater()

    def _update_commands(self) -> None:
        self._commands.enable(save_preset=self._session.is_open)
        self._commands.submenus["presets"].setEnabled(self._session.is_open)
