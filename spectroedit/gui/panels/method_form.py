"""The method and its settings. Only those that the method uses are shown."""

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QWidget

from spectroedit.gui.option_fields import option_field
from spectroedit.gui.widgets import Choice, Paragraph, column, disclosure
from spectroedit.gui.worker import Report, Worker
from spectroedit.model.options import Option
from spectroedit.model.settings import LOSS_WINDOW, Settings, with_method
from spectroedit.processors import METHODS, REMOVALS, REPAIR_METHODS, processor_of
from spectroedit.processors.options import REDUCTION, STRENGTH

_ROWS = (*REPAIR_METHODS.values(), *REMOVALS.values())
_OPTIONS = (
    *dict.fromkeys(each for row in _ROWS for each in row.options if each.kind not in (tuple, list)),
    LOSS_WINDOW,
)


class MethodForm(QWidget):
    edited = Signal(object)  # the new settings

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.method = Choice("Method", {name: method.title for name, method in REPAIR_METHODS.items()})
        self.summary = Paragraph()
        self.advanced = disclosure("Advanced", "Advanced settings")
        self.controls = {each.name: option_field(each, partial(self._set, each)) for each in _OPTIONS}
        self._device_worker: Worker | None = None
        self._form = QFormLayout(
            verticalSpacing=4, fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow
        )
        self._form.addRow("Method", self.method)
        self._form.addRow(self.summary)
        self._add_rows(advanced=False)
        self._form.addRow(self.advanced)
        self._add_rows(advanced=True)
        self.setLayout(column(self._form))
        self.method.currentIndexChanged.connect(self._choose_method)
        self.advanced.toggled.connect(lambda _: self.show_settings(self.settings))
        self.show_settings(settings)

    def show_settings(self, settings: Settings) -> None:
        self.settings = settings
        self.method.show_value(settings.method)
        used = [*METHODS[settings.method].options, *processor_of(settings).options]
        if not settings.simulate_loss:  # which has a panel of its own for the STFT
            used.append(LOSS_WINDOW)
        if REDUCTION in used and settings[STRENGTH] == STRENGTH.default:  # one control says it in decibels
            used = [option for option in used if option is not STRENGTH]
        for option in _OPTIONS:
            applies = option in used and not (option.needs_damage and settings.simulate_loss)
            control = self.controls[option.name]
            self._form.setRowVisible(
                control.widget, applies and (self.advanced.isChecked() or not option.advanced)
            )
            control.show_value(settings[option])
        self._describe()

    def _add_rows(self, *, advanced: bool) -> None:
        for option in _OPTIONS:
            if option.advanced == advanced:
                self._form.addRow(self.controls[option.name].caption, self.controls[option.name].widget)

    def _choose_method(self) -> None:
        self._emit(with_method(self.settings, self.method.value))

    def _set(self, option: Option, value: Any) -> None:
        self._emit(self.settings.with_values({option: value}))

    def _emit(self, settings: Settings) -> None:
        self.show_settings(settings)
        self.edited.emit(settings)

    def _describe(self) -> None:
        settings, method = self.settings, METHODS[self.settings.method]
        self.summary.setText(method.summary)
        if self._device_worker:
            self._device_worker.cancel()

        def describe_device(_: Report) -> str:
            module = method.load()
            reason: str | None = module.unavailable_reason()
            return reason or f"{method.summary} Runs the {module.describe_device(settings)}."

        if method.slow:  # finding the device loads torch, which only a worker may do
            show = self.summary.setText
            self._device_worker = Worker(
                self, describe_device, on_done=show, on_error=lambda error: show(str(error))
            )
