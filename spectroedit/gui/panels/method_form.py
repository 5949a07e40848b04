"""The method and its settings. Only those that the method uses are shown."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QToolButton, QWidget

from spectroedit.faults import FAULTS
from spectroedit.gui.jobs import Job, Report
from spectroedit.gui.widgets import Choice, Number, Paragraph, column, named, quietly, tick_box
from spectroedit.methods.registry import METHODS
from spectroedit.model.settings import Settings, with_method

_DAMAGE_TITLES = {None: "Whatever is found", **{name: fault.title for name, fault in FAULTS.items()}}
_SOLVERS = ("auto", "janssen-tf", "janssen-tf-admm", "gapwise")


@dataclass(frozen=True)
class _Control:
    title: str
    widget: Choice | Number | QCheckBox
    methods: tuple[str, ...]
    advanced: bool = False
    simulated: bool | None = None  # shown only with, or only without, a simulated loss
    scale: float = 1.0  # from the setting to what is shown


def _optional(name: str, highest: float, unit: str = "", *, decimals: int = 0, tip: str = "") -> Number:
    number = Number(name, 0, highest, unit, decimals=decimals, tip=f"{tip} Type 0 for automatic.")
    number.setSpecialValueText("Automatic")
    return number


def _controls() -> dict[str, _Control]:
    presets = {"auto": "To suit the device", "quick": "Quick", "paper": "The paper's (for a GPU)"}
    devices = {"auto": "The fastest", "cuda": "NVIDIA GPU", "mps": "Apple GPU", "cpu": "CPU"}
    windows = {2**power: f"{2**power} samples" for power in range(8, 14)}
    treat_as = Choice("Treat as", _DAMAGE_TITLES, "Overrides what the mark is read as")
    strength = Number("Strength", 0, 200, "%", tip="At 100% the mark is as loud as its surroundings")
    source = _optional("Source", 1e6, "s", decimals=3, tip="The time that lines up with the mark's start.")
    context = _optional("Context", 10_000, "ms", tip="How much is read on each side of a mark.")
    iterations = _optional("Iterations", 1e6, tip="The solver's outer iterations, or DPAI's steps.")
    reliable = tick_box("Keep the reliable cells", 'The paper\'s "with context"')
    return {
        "treat_as": _Control("Treat as", treat_as, ("auto", "janssen-tf"), simulated=False),
        "strength": _Control("Strength", strength, ("attenuate",), scale=100),
        "patch_source": _Control("Source", source, ("patch",)),
        "preset": _Control("Network", Choice("Network", presets), ("dpai",)),
        "device": _Control("Device", Choice("Device", devices), ("dpai",)),
        "context_ms": _Control("Context", context, (*_SOLVERS, "attenuate"), advanced=True),
        "iterations": _Control("Iterations", iterations, (*_SOLVERS, "dpai"), advanced=True),
        "seed": _Control("Seed", Number("Seed", 0, 2**32 - 1), ("auto", "janssen-tf", "dpai"), advanced=True),
        "keep_reliable": _Control("", reliable, ("dpai",), advanced=True),
        "loss_window": _Control(
            "STFT window",
            Choice(
                "STFT window", windows, "Sets the columns that marks snap to, and the cells that are lost"
            ),
            tuple(METHODS),
            advanced=True,
        ),
    }


class MethodForm(QWidget):
    edited = Signal(object)  # the new settings

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.method = Choice("Method", {name: method.title for name, method in METHODS.items()})
        self.summary = Paragraph()
        self.advanced = named(QToolButton(), "Advanced settings")
        self.advanced.setText("Advanced")
        self.advanced.setCheckable(True)
        self.advanced.setProperty("quiet", True)
        self.advanced.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.controls = _controls()
        self._device_job: Job | None = None
        self._form = QFormLayout(
            verticalSpacing=4, fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow
        )
        self._form.addRow("Method", self.method)
        self._form.addRow(self.summary)
        for name, control in self.controls.items():
            if name == "context_ms":
                self._form.addRow(self.advanced)
            self._form.addRow(control.title, control.widget)
            self._connect(name, control)
        self.setLayout(column(self._form))
        self.method.currentIndexChanged.connect(self._choose_method)
        self.advanced.toggled.connect(lambda _: self.show_settings(self.settings))
        self.show_settings(settings)

    def show_settings(self, settings: Settings) -> None:
        self.settings = settings
        self.method.show_value(settings.method)
        self.advanced.setArrowType(
            Qt.ArrowType.DownArrow if self.advanced.isChecked() else Qt.ArrowType.RightArrow
        )
        for name, control in self.controls.items():
            applies = settings.method in control.methods and control.simulated in (
                None,
                settings.simulate_loss,
            )
            self._form.setRowVisible(
                control.widget, applies and (self.advanced.isChecked() or not control.advanced)
            )
            value, widget = getattr(settings, name), control.widget
            if isinstance(widget, QCheckBox):
                with quietly(widget):
                    widget.setChecked(value)
            else:
                widget.show_value((value or 0) * control.scale if isinstance(widget, Number) else value)
        self._describe()

    def _connect(self, name: str, control: _Control) -> None:
        widget = control.widget
        if isinstance(widget, QCheckBox):
            widget.toggled.connect(partial(self._set, name))
        elif isinstance(widget, Choice):
            widget.currentIndexChanged.connect(lambda _: self._set(name, widget.value))
        else:
            widget.valueChanged.connect(lambda number: self._set_number(name, number / control.scale))

    def _set_number(self, name: str, number: float) -> None:
        automatic = number == 0 and getattr(Settings(), name) is None
        self._set(name, None if automatic else round(number) if name in ("iterations", "seed") else number)

    def _choose_method(self) -> None:
        self._emit(with_method(self.settings, self.method.value))

    def _set(self, name: str, value: Any) -> None:
        self._emit(replace(self.settings, **{name: value}))

    def _emit(self, settings: Settings) -> None:
        self.show_settings(settings)
        self.edited.emit(settings)

    def _describe(self) -> None:
        settings, summary = self.settings, METHODS[self.settings.method].summary
        self.summary.setText(summary)
        if self._device_job:
            self._device_job.cancel()

        def describe_device(_: Report) -> str:
            from spectroedit.methods import dpai

            return dpai.unavailable_reason() or f"{summary} Runs the {dpai.describe_device(settings)}."

        if settings.method == "dpai":  # finding the device loads torch, which only a worker may do
            show = self.summary.setText
            self._device_job = Job(
                self, describe_device, on_done=show, on_error=lambda error: show(str(error))
            )
