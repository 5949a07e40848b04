"""Exports the view as a figure."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from spectroedit.gui import theme
from spectroedit.gui.commands import Commands
from spectroedit.gui.control.files import Files
from spectroedit.gui.file_dialogs import pick_target
from spectroedit.gui.messages import Banner
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.waiting import wait_for

if TYPE_CHECKING:
    from spectroedit.gui.figure import Page


class PictureExport(QObject):
    def __init__(self, view: PictureView, commands: Commands, banner: Banner, files: Files) -> None:
        super().__init__(view)
        self._view, self._banner, self._files = view, banner, files
        self._page: Page | None = None
        self._with_marks, self._suffix = False, ".png"
        commands.bind(export_picture=self._export)
        files.changed.connect(lambda: commands.enable(export_picture=files.current))
        commands.enable(export_picture=False)

    def _export(self) -> None:
        from spectroedit.gui.figure import FORMATS, Figure, Page
        from spectroedit.gui.figure_dialog import FigureDialog

        window, port = self._view.window(), self._view.viewport
        dialog = FigureDialog(window, self._page or Page(), with_marks=self._with_marks)
        accepted, self._page, self._with_marks = dialog.exec(), dialog.page, dialog.marks.isChecked()
        dialog.deleteLater()
        suggestion = self._files.suggestion(self._suffix)
        path = pick_target(window, "Export the picture", suggestion, FORMATS) if accepted else None
        if not (path and (request := self._view.request)):
            return
        # The outlines of the selection are no part of the work.
        layers = (each for each in request.layers if not each.framing and each.colour != theme.TEXT)
        request = replace(request, layers=tuple(each for each in layers if self._with_marks or each.is_cut))
        figure = Figure(self._page, request, port.view, port.look, port.timebase)
        with self._banner.catching():
            self._files.protect(path)
            if spectrograms := wait_for(window, "Drawing…", figure.spectrograms):
                figure.write(path, spectrograms)
                self._suffix = path.suffix
                self._banner.tell(f"Exported {path.name}.")
