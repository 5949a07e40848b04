"""What a batch is to do, and where it writes."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QFormLayout, QWidget

from spectroedit.batch.jobs import identities, identity
from spectroedit.batch.planning import Plan, plan_marks, plan_outputs
from spectroedit.batch.work import DetectWork, RepairWork, Work
from spectroedit.formats.export import EXPORT_FORMATS
from spectroedit.formats.gain import FIT
from spectroedit.gui.file_dialogs import pick_folder
from spectroedit.gui.option_fields import option_field
from spectroedit.gui.widgets import STRETCH, Choice, Text, button, label, named, row, slider, tick_box
from spectroedit.model.errors import InputError
from spectroedit.model.findings import DEFAULT_SENSITIVITY
from spectroedit.model.options import Option
from spectroedit.model.settings import Settings
from spectroedit.processors import KINDS_OF_DAMAGE, REMOVAL_WORDS, REMOVALS, own_options, removal_settings
from spectroedit.processors.options import NOISE_PRINT

_FAULTS = {
    "repair": "Find and repair them",
    "find": "Only find them, and write label files",
    "marks": "Repair what the mark file beside each file says",
    "cues": "Repair at each file's own cues and regions",
    "leave": "Leave them",
}


class BatchForm(QWidget):
    def __init__(self, noise_print: tuple[float, ...] | None) -> None:
        super().__init__()
        self.faults = Choice("Single faults", _FAULTS)
        self.sensitivity = slider(
            "Sensitivity", 0, 100, round(100 * DEFAULT_SENSITIVITY), "Higher finds more"
        )
        self.removals = {word: tick_box(KINDS_OF_DAMAGE[kind].title) for word, kind in REMOVAL_WORDS.items()}
        self._values: dict[Option, Any] = {}
        self.output = named(Text(), "Output folder")
        self.format = Choice(
            "Format", {None: "As each source"} | {kind.suffix: kind.name for kind in EXPORT_FORMATS}
        )
        self.fit = tick_box("Lower the level where a repair would clip")
        browse = button("Browse…")
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Single faults", row(self.faults, label("Sensitivity", muted=True), self.sensitivity))
        form.addRow("Remove throughout", row(*self.removals.values(), STRETCH, spacing=14))
        options = dict.fromkeys(option for kind in REMOVALS for option in own_options(kind))
        self.fields = {each: option_field(each, partial(self._values.__setitem__, each)) for each in options}
        for option, own in self.fields.items():
            own.show_value(option.default)
            form.addRow(own.caption, own.widget)
        self.taught = tick_box("Use the noise that was learnt in the Restore panel")
        self.taught.setEnabled(noise_print is not None)
        self.taught.toggled.connect(
            lambda is_on: self._values.update({NOISE_PRINT: noise_print if is_on else None})
        )
        form.addRow("", self.taught)
        self._form = form
        form.addRow("Write to", row(self.output, browse))
        form.addRow("Format", row(self.format, self.fit, STRETCH, spacing=14))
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
        kinds = [kind for kind, box in self.removals.items() if box.isChecked()]
        if faults == "leave" and not kinds:
            raise InputError("There is nothing to do; choose something to repair or to remove.")
        if not self.folder.is_absolute():
            raise InputError("Give the full path of a folder to write to.")
        suffix = ".txt" if faults == "find" else self.format.value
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
        return plan, RepairWork(
            settings=Settings(),
            inputs=inputs,
            removals=tuple(removal_settings(dict.fromkeys(kinds), Settings().with_values(self._values))),
            gain=FIT if self.fit.isChecked() else 0.0,
            sensitivity=sensitivity if faults == "repair" else None,
        )

    def _browse(self) -> None:
        if folder := pick_folder(self, "Write to", self.folder):
            self.output.setText(str(folder))

    def _enable_what_applies(self) -> None:
        self.sensitivity.setEnabled(self.faults.value in ("repair", "find"))
        for widget in (*self.removals.values(), self.format, self.fit):
            widget.setEnabled(self.faults.value != "find")
        ticked = [word for word, box in self.removals.items() if box.isChecked() and box.isEnabled()]
        used = {option for word in ticked for option in REMOVALS[REMOVAL_WORDS[word]].options}
        for option, widget in [
            *((each, own.widget) for each, own in self.fields.items()),
            (NOISE_PRINT, self.taught),
        ]:
            self._form.setRowVisible(widget, option in used)
