"""Asks where and how to export, and says beforehand what the file will lack."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from spectroedit.formats.audio.targets import EXPORT_FORMATS
from spectroedit.formats.deliver import Export, Result
from spectroedit.formats.export import default_suffix
from spectroedit.gui import theme
from spectroedit.gui.delivery_form import DeliveryForm
from spectroedit.gui.file_dialogs import pick_target
from spectroedit.gui.messages import ask
from spectroedit.gui.widgets import STRETCH, Dialog, Paragraph, button, column, label, named, row, tick_box
from spectroedit.model.delivery import FIT, Delivery
from spectroedit.model.errors import InputError


class ExportDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        result: Result,
        suggestion: Path,
        delivery: Delivery,
        *,
        unfinished: Sequence[str] = (),
        overload_db: float = 0.0,
        is_part: bool = False,
    ) -> None:
        """`unfinished` names work that the export lacks. `overload_db` is the repairs' peak in dBFS."""
        super().__init__(parent, "Export audio")
        self._result, self._unfinished, self._overload_db = result, unfinished, overload_db
        self._recording = recording = result.recording
        self._is_part = is_part
        self._folder: Path = suggestion.parent
        self.name = named(QLineEdit(str(suggestion)), "File")
        self.form = DeliveryForm("As the source", recording.stream.tags.texts)
        self.regions = tick_box("Add the repairs as regions", "For a DAW; WAV and AIFF can hold them")
        self.notes, self.warnings = Paragraph(), Paragraph()
        self.warnings.setStyleSheet(f"color: {theme.CAUTION};")
        browse, cancel, self.export = button("Browse…"), button("Cancel"), button("Export", primary=True)
        self.export.setDefault(True)
        self.form.rows.insertRow(0, "Source", label(recording.description, muted=True))
        self.form.rows.insertRow(1, "File", row(self.name, browse))
        self.form.rows.addRow("", self.regions)
        buttons = row(STRETCH, cancel, self.export)
        self.setLayout(column(self.form, self.warnings, self.notes, STRETCH, buttons, margin=14, spacing=10))
        self.resize(700, 360)
        self.form.show_delivery(delivery, suggestion.suffix.lower())
        if self._clips(delivery):
            self.form.show_delivery(replace(delivery, gain=FIT), suggestion.suffix.lower())
        self.name.textChanged.connect(lambda: self.form.show_format(self.path.suffix.lower()))
        self.form.format.currentIndexChanged.connect(self._follow_format)
        self.form.changed.connect(self._explain)
        self.regions.toggled.connect(self._explain)
        browse.clicked.connect(self._browse)
        cancel.clicked.connect(self.reject)
        self.export.clicked.connect(self._confirm)
        self._explain()

    @property
    def path(self) -> Path:
        return self._folder / os.path.expanduser(self.name.text())  # noqa: PTH111 (Path's raises on "~x")

    def _browse(self) -> None:
        suffixes = {kind.name: kind.suffix for kind in EXPORT_FORMATS}
        if path := pick_target(self, "Export audio", self.path, suffixes, confirm=False):
            self.name.setText(str(path))

    def _follow_format(self) -> None:
        if self.path.name:
            suffix = self.form.format.value or default_suffix(self._recording)
            self.name.setText(str(self.path.with_suffix(suffix)))

    def _clips(self, delivery: Delivery) -> bool:
        if self._overload_db <= 0 or delivery.gain == FIT or delivery.ceiling is not None:
            return False
        try:
            export = Export(self._result, self.path, delivery)
        except InputError:
            return False
        return self._overload_db + delivery.gain > 0 and not export.holds_overs

    def _explain(self) -> None:
        delivery = self.form.delivery
        result = self._result if self.regions.isChecked() else replace(self._result, regions=())
        try:
            if self._is_part and self._recording.source.is_at(self.path):
                raise InputError(f"{self.path.name} is the recording itself; choose another name.")
            export = Export(result, self.path, delivery)
        except InputError as error:
            self._show([str(error)], "", may_export=False)
            return
        clipped = f"Repaired peaks reach {self._overload_db:+.1f} dBFS, and will be clipped; choose Fit."
        warnings = [*self._unfinished, *[clipped] * self._clips(delivery), *export.caveats()]
        self._show(warnings, self._changes(export, delivery), may_export=True)

    def _changes(self, export: Export, delivery: Delivery) -> str:
        dither = ", with dither" * export.is_dithered
        if delivery.gain == FIT and self._overload_db > 0:
            return f"Repaired peaks reach {self._overload_db:+.1f} dBFS, so every sample is lowered{dither}."
        if delivery.gain == FIT and not (delivery.rate or delivery.mono):
            return f"If anything would clip, every sample is lowered{dither}."
        if export.is_lossy:
            return ""
        if export.changes_every_sample or export.is_dithered:
            return f"Every sample changes{dither}."
        return f"Only repaired samples{' and limited peaks' * (delivery.ceiling is not None)} change."

    def _show(self, warnings: Sequence[str], notes: str, *, may_export: bool) -> None:
        self.warnings.setText("\n".join(warnings))
        self.warnings.setVisible(bool(warnings))
        self.notes.setText(notes)
        self.export.setEnabled(may_export)

    def _confirm(self) -> None:
        path = self.path
        if self._recording.source.is_at(path):
            question = f"{path.name} is the source. Once you close it, the original is gone for good."
            if not ask(self, question, "Overwrite the source", safe=False):
                return
        elif os.path.lexists(path) and not ask(
            self, f"{path.name} exists already.", "Replace it", safe=False
        ):
            return
        self.accept()
