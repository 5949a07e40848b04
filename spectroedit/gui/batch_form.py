"""What a batch is to do, and where it writes."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from spectroedit.batch.jobs import identities, identity
from spectroedit.batch.planning import Plan, plan_marks, plan_outputs
from spectroedit.batch.work import DetectWork, RepairWork, Work
from spectroedit.formats.presets import named_presets, read_preset
from spectroedit.gui.delivery_form import DeliveryForm
from spectroedit.gui.file_dialogs import pick_folder
from spectroedit.gui.option_fields import option_field
from spectroedit.gui.widgets import STRETCH, Choice, Text, button, column, label, named, row, slider, tick_box
from spectroedit.model.delivery import Delivery
from spectroedit.model.errors import InputError
from spectroedit.model.findings import DEFAULT_SENSITIVITY
from spectroedit.model.options import Option
from spectroedit.model.preset import Preset
from spectroedit.model.settings import Settings
from spectroedit.processors import KINDS_OF_DAMAGE, REMOVAL_WORDS, REMOVALS, own_options, removal_kind
from spectroedit.processors.options import NOISE_PRINT

_FAULTS = {
    "repair": "Find and repair them",
    "find": "Only find them, and write label files",
    "marks": "Repair what the mark file beside each file says",
    "cues": "Repair at each file's own cues and regions",
    "leave": "Leave them",
}


class BatchForm(QWidget):
    failed = Signal(str)

    def __init__(self, noise_print: tuple[float, ...] | None) -> None:
        super().__init__()
        self.preset = Choice(
            "Preset", {None: "None"} | {path: name for name, path in named_presets().items()}
        )
        self.faults = Choice("Single faults", _FAULTS)
        self.sensitivity = slider(
            "Sensitivity", 0, 100, round(100 * DEFAULT_SENSITIVITY), "Higher finds more"
        )
        self.removals = {word: tick_box(KINDS_OF_DAMAGE[kind].title) for word, kind in REMOVAL_WORDS.items()}
        self._settings = {kind: Settings(method=each.name) for kind, each in REMOVALS.items()}
        self.output = named(Text(), "Output folder")
        self.delivery, browse = DeliveryForm("As each source"), button("Browse…")
        self.setLayout(column(self.delivery))
        options = dict.fromkeys(option for kind in REMOVALS for option in own_options(kind))
        self.fields = {each: option_field(each, partial(self._set_option, each)) for each in options}
        self._captions = {option: label(own.caption, muted=True) for option, own in self.fields.items()}
        for option, own in self.fields.items():
            own.show_value(option.default)
        self.taught = tick_box("Use the noise that was learnt in the Restore panel")
        self.taught.setEnabled(noise_print is not None)
        self.taught.toggled.connect(
            lambda is_on: self._set_option(NOISE_PRINT, noise_print if is_on else None)
        )
        details = (
            part for option, own in self.fields.items() for part in (self._captions[option], own.widget)
        )
        rows = {
            "Preset": row(self.preset, STRETCH),
            "Single faults": row(self.faults, label("Sensitivity", muted=True), self.sensitivity),
            "Remove throughout": column(
                row(*self.removals.values(), STRETCH, spacing=10), row(*details, STRETCH), self.taught
            ),
            "Write to": row(self.output, browse),
        }
        for index, (title, layout) in enumerate(rows.items()):
            self.delivery.rows.insertRow(index, title, layout)
        self.preset.currentIndexChanged.connect(self._show_preset)
        browse.clicked.connect(self._browse)
        for signal in (self.faults.currentIndexChanged, *(box.toggled for box in self.removals.values())):
            signal.connect(self._enable_what_applies)
        self._enable_what_applies()

    @property
    def folder(self) -> Path:
        return Path(os.path.expanduser(self.output.text()))  # noqa: PTH111 (Path's raises on "~x")

    def suggest_folder(self, folder: Path) -> None:
        if not self.output.text():
            self.output.setText(str(folder))

    def planned(self, paths: Sequence[Path], protected: Sequence[Path]) -> tuple[Plan, Work]:
        """Raise InputError if the form asks for nothing, or for what cannot be done."""
        faults, sensitivity = self.faults.value, self.sensitivity.value() / 100
        kinds = [REMOVAL_WORDS[word] for word, box in self.removals.items() if box.isChecked()]
        delivery, suffix = self.delivery.delivery, ".txt" if faults == "find" else self.delivery.format.value
        if faults == "leave" and not (kinds or suffix or delivery != Delivery()):
            raise InputError("There is nothing to do; choose something to repair or to remove.")
        if not self.folder.is_absolute():
            raise InputError("Give the full path of a folder to write to.")
        plan = plan_outputs(paths, f"{self.folder}{os.sep}", suffix=suffix, recursive=True)
        if faults == "marks":
            plan = plan_marks(plan, None, required=True)
        elif faults == "cues":
            plan = replace(plan, jobs=[replace(job, marks=job.source) for job in plan.jobs])
        inputs = identities([*protected, *(path for job in plan.jobs for path in (job.source, job.marks))])
        if faults == "find":
            return plan, DetectWork(sensitivity=sensitivity, inputs=inputs)
        if any(identity(job.output_with(job.source.suffix)) == identity(job.source) for job in plan.jobs):
            raise InputError("That would write over the sources; choose another folder.")
        preset = Preset(
            sensitivity=sensitivity if faults == "repair" else None,
            removals=tuple(self._settings[kind] for kind in kinds),
            delivery=delivery,
        )
        return plan, RepairWork(settings=Settings(), inputs=inputs, preset=preset)

    def _set_option(self, option: Option, value: Any) -> None:
        for kind, settings in self._settings.items():
            if option in REMOVALS[kind].options:
                self._settings[kind] = settings.with_values({option: value})

    def _show_preset(self) -> None:
        try:
            preset = (
                read_preset(self.preset.value)
                if self.preset.value
                else Preset(sensitivity=DEFAULT_SENSITIVITY)
            )
        except InputError as error:
            self.preset.show_value(None)
            self.failed.emit(str(error))
            return
        self.faults.show_value("leave" if preset.sensitivity is None else "repair")
        self.sensitivity.setValue(
            round(100 * (DEFAULT_SENSITIVITY if preset.sensitivity is None else preset.sensitivity))
        )
        self.taught.setChecked(False)
        own = {removal_kind(each): each for each in preset.removals}
        for word, kind in REMOVAL_WORDS.items():
            self._settings[kind] = own.get(kind, Settings(method=REMOVALS[kind].name))
            self.removals[word].setChecked(kind in own)
        for option, field in self.fields.items():
            field.show_value(next((each[option] for each in own.values() if each[option] is not None), None))
        self.delivery.show_delivery(preset.delivery, preset.suffix)
        self._enable_what_applies()

    def _browse(self) -> None:
        if folder := pick_folder(self, "Write to", self.folder):
            self.output.setText(str(folder))

    def _enable_what_applies(self) -> None:
        self.sensitivity.setEnabled(self.faults.value in ("repair", "find"))
        for box in self.removals.values():
            box.setEnabled(self.faults.value != "find")
        self.delivery.set_applicable(self.faults.value != "find")
        ticked = [word for word, box in self.removals.items() if box.isChecked() and box.isEnabled()]
        used = {option for word in ticked for option in REMOVALS[REMOVAL_WORDS[word]].options}
        self.taught.setVisible(NOISE_PRINT in used)
        for option, own in self.fields.items():
            own.widget.setVisible(option in used)
            self._captions[option].setVisible(option in used)
