"""What goes in and out besides projects and audio: mark files and pictures."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from spectroedit.faults.wording import counted
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.marks import MARK_FORMATS, read_marks, write_marks
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.file_dialogs import name_filter, pick_file, pick_target
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import Session
from spectroedit.gui.waiting import wait_for
from spectroedit.methods.cell_grid import loss_stft
from spectroedit.model.errors import InputError

MARK_SUFFIXES = (*dict.fromkeys(Path(f"x{kind.suffix}").suffix for kind in MARK_FORMATS), ".tsv")


class ImportExport(QObject):
    def __init__(
        self, picture: QWidget, session: Session, commands: Commands, banner: Banner, files: Files
    ) -> None:
        super().__init__(session)
        self._picture, self._session, self._banner, self._files = picture, session, banner, files
        self._commands = commands
        commands.bind(
            import_marks=self._choose_marks,
            export_marks=self._export_marks,
            export_picture=self._export_picture,
        )
        session.changed.connect(self._update_commands)
        self._update_commands()

    @property
    def _window(self) -> QWidget:
        return self._picture.window()

    def import_marks(self, path: Path) -> None:
        session = self._session
        warnings: list[str] = []
        read = partial(read_marks, path, session.source, warn=warnings.append)
        with self._banner.catching():
            marks = wait_for(self._window, f"Reading {path.name}…", lambda _: read())
            if marks is not None:
                session.document.add_marks("Import marks", marks)
                self._report(f"Imported {counted(len(marks), 'mark')} from {path.name}.", warnings)

    def _choose_marks(self) -> None:
        kinds = name_filter("Labels, tables and masks", *MARK_SUFFIXES)
        if path := pick_file(self._window, "Import marks", self._files.suggestion(""), kinds):
            self.import_marks(path)

    def _export_marks(self) -> None:
        session, suffixes = self._session, {kind.name: kind.suffix for kind in MARK_FORMATS}
        path = pick_target(self._window, "Export marks", self._files.suggestion("-marks.txt"), suffixes)
        if path is None:
            return
        marks = [*(edit.mark for edit in session.state.edits if edit.enabled), *session.state.marks]
        marks.sort(key=lambda mark: mark.start)
        write = partial(write_marks, path, marks, session.source, stft=loss_stft(session.settings))
        with self._banner.catching():
            self._files.protect(path)
            if (warnings := wait_for(self._window, f"Writing {path.name}…", lambda _: write())) is not None:
                self._report(f"Exported {counted(len(marks), 'mark')} to {path.name}.", warnings)

    def _export_picture(self) -> None:
        picture = self._picture.grab()
        if path := pick_target(
            self._window, "Export the picture", self._files.suggestion(".png"), {"PNG": ".png"}
        ):
            with self._banner.catching():
                self._files.protect(path)
                with atomic_write(path) as temporary:
                    if not picture.save(str(temporary), "PNG"):
                        raise InputError(f"Cannot write {path}; check that the disk has room.")
                self._banner.tell(f"Exported {path.name}.")

    def _report(self, news: str, warnings: list[str]) -> None:
        (self._banner.warn if warnings else self._banner.tell)(" ".join([news, *warnings]))

    def _update_commands(self) -> None:
        is_open, state = self._session.is_open, self._session.state
        self._commands.enable(
            import_marks=is_open,
            export_picture=is_open,
            export_marks=state.marks or state.edits,
        )
