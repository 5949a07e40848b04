"""Asks for a preset's name, and shows what it will hold."""

import re
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from spectroedit.formats.presets import PRESET_SUFFIX, preset_folder
from spectroedit.gui.delivery_form import DeliveryForm
from spectroedit.gui.messages import ask
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, label, named, row, tick_box
from spectroedit.model.preset import Preset
from spectroedit.processors import find_processor

_NAME = re.compile(r"\w[\w .,+()-]{0,79}")  # which every file system takes


class PresetDialog(Dialog):
    def __init__(self, parent: QWidget, preset: Preset, *, has_scanned: bool) -> None:
        super().__init__(parent, "Save a preset")
        self._given = preset
        self.name = named(QLineEdit(placeholderText="Letters, digits and spaces"), "Name")
        self.finds = tick_box(f"Find and repair them, at a sensitivity of {preset.sensitivity or 0:.0%}")
        self.finds.setChecked(has_scanned)
        self.form = DeliveryForm("As each source")
        self.form.show_delivery(preset.delivery, preset.suffix)
        removals = ", ".join(find_processor(each.method).title for each in preset.removals)
        self.form.rows.insertRow(0, "Name", self.name)
        self.form.rows.insertRow(1, "Single faults", self.finds)
        self.form.rows.insertRow(
            2, "Removals", label(f"{removals or 'None'}, as set under Restore", muted=True)
        )
        cancel, self.save = button("Cancel"), button("Save", primary=True)
        self.save.setDefault(True)
        self.save.setEnabled(False)
        self.setLayout(column(self.form, STRETCH, row(STRETCH, cancel, self.save), margin=14, spacing=12))
        self.resize(700, 300)
        self.name.setFocus()
        self.name.textChanged.connect(lambda text: self.save.setEnabled(bool(_NAME.fullmatch(text.strip()))))
        cancel.clicked.connect(self.reject)
        self.save.clicked.connect(self._confirm)

    @property
    def path(self) -> Path:
        return preset_folder() / f"{self.name.text().strip()}{PRESET_SUFFIX}"

    @property
    def preset(self) -> Preset:
        sensitivity = self._given.sensitivity if self.finds.isChecked() else None
        return replace(
            self._given, sensitivity=sensitivity, delivery=self.form.delivery, suffix=self.form.format.value
        )

    def _confirm(self) -> None:
        question = f"There is a preset {self.path.stem} already."
        if not self.path.exists() or ask(self, question, "Replace it", safe=False):
            self.accept()
