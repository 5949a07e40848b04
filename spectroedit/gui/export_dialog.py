"""Asks where and how to export, and says beforehand what will not carry over."""

import os
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from spectroedit.formats.export import EXPORT_FORMATS, export_caveats
from spectroedit.formats.gain import FIT, Gain
from spectroedit.formats.recording import Recording
from spectroedit.gui.file_dialogs import pick_target
from spectroedit.gui.messages import ask
from spectroedit.gui.widgets import (
    STRETCH,
    Choice,
    Dialog,
    Number,
    button,
    column,
    label,
    named,
    row,
    tick_box,
)
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_GAIN_DB
from spectroedit.processors.wording import counted

_BY_HAND = "by hand"


class ExportDialog(Dialog):
    def __init__(
        self, parent: QWidget, recording: Recording, suggestion: Path, *, waiting_marks: int
    ) -> None:
        super().__init__(parent, "Export audio")
        self._recording, self._waiting_marks = recording, waiting_marks
        self._folder: Path = suggestion.parent
        self.name = named(QLineEdit(str(suggestion)), "File")
        self.format = Choice(
            "Format", {None: "As the source"} | {kind.suffix: kind.name for kind in EXPORT_FORMATS}
        )
        self.sample_format = Choice("Sample format", {None: ""})
        self.level = Choice(
            "Level",
            {None: "Keep the level", FIT: "Fit: lower it so that nothing clips", _BY_HAND: "Change it by"},
        )
        self.decibels = Number("Gain", -MAX_GAIN_DB, MAX_GAIN_DB, "dB", decimals=1)
        self.regions = tick_box("Add the repairs as regions", "For a DAW; WAV and AIFF can hold them")
        self.notes = label(wrap=True)
        browse, cancel, self.export = button("Browse…"), button("Cancel"), button("Export", primary=True)
        self.export.setDefault(True)
        form = QFormLayout()
        form.addRow("Source", label(recording.description, muted=True))
        form.addRow("File", row(self.name, browse))
        form.addRow("Format", row(self.format, self.sample_format, STRETCH))
        form.addRow("Gain", row(self.level, self.decibels, STRETCH))
        form.addRow("", self.regions)
        self.setLayout(
            column(form, self.notes, STRETCH, row(STRETCH, cancel, self.export), margin=14, spacing=12)
        )
        self.resize(600, 300)
        self._own_suffix = suggestion.suffix
        self.name.textChanged.connect(self._follow_name)
        self.format.currentIndexChanged.connect(self._follow_format)
        self.sample_format.currentIndexChanged.connect(self._explain)
        self.level.currentIndexChanged.connect(self._explain)
        self.decibels.valueChanged.connect(self._explain)
        browse.clicked.connect(self._browse)
        cancel.clicked.connect(self.reject)
        self.export.clicked.connect(self._confirm)
        self._follow_name()

    @property
    def path(self) -> Path:
        return self._folder / os.path.expanduser(self.name.text())  # noqa: PTH111 (Path's raises on "~x")

    @property
    def subtype(self) -> str | None:
        chosen: str | None = self.sample_format.value
        return chosen

    @property
    def gain(self) -> Gain:
        return FIT if self.level.value == FIT else self.decibels.value() if self.level.value else 0.0

    def _browse(self) -> None:
        suffixes = {kind.name: kind.suffix for kind in EXPORT_FORMATS}
        if path := pick_target(self, "Export audio", self.path, suffixes, confirm=False):
            self.name.setText(str(path))

    def _follow_format(self) -> None:
        if self.path.name:
            self.name.setText(str(self.path.with_suffix(self.format.value or self._own_suffix)))

    def _follow_name(self) -> None:
        suffix, depth = self.path.suffix.lower(), self.subtype
        self.format.show_value(suffix)
        subtypes: Mapping[str, str] = next(
            (kind.subtypes for kind in EXPORT_FORMATS if kind.suffix == suffix), {}
        )
        self.sample_format.offer(dict([(None, "Keep the sample format"), *subtypes.items()]))
        self.sample_format.show_value(depth)
        self._explain()

    def _explain(self) -> None:
        self.decibels.setVisible(self.level.value == _BY_HAND)
        try:
            notes = export_caveats(self._recording, self.path, self.subtype)
        except InputError as error:
            self.notes.setText(str(error))
            self.export.setEnabled(False)
            return
        if self.gain:
            when = "If anything would clip, every" if self.gain == FIT else "Every"
            notes.append(f"{when} sample changes, with dither unless the format is floating-point or lossy.")
        notes = notes or ["Only repaired samples change."]
        if self._waiting_marks:
            notes.append(
                f"Not repaired yet, and so exported unchanged: {counted(self._waiting_marks, 'mark')}."
            )
        self.notes.setText("\n".join(notes))
        self.export.setEnabled(True)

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
