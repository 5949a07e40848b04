"""The faults that run through a recording, each with its strength; their preview; and the Apply button."""

import math
import time
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QGridLayout, QProgressBar, QSizePolicy, QStackedWidget, QTabWidget, QWidget

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.orders import Run
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.restore import Restore
from spectroedit.gui.file_dialogs import AUDIO_FILTER, pick_file
from spectroedit.gui.option_fields import option_field
from spectroedit.gui.panels.repair_panel import REFRESH_MS
from spectroedit.gui.quantities import clock, length
from spectroedit.gui.widgets import (
    STRETCH,
    Choice,
    action_button,
    button,
    column,
    holding,
    label,
    named,
    quietly,
    row,
    slider,
    tick_box,
    tool_button,
)
from spectroedit.processors import KINDS_OF_DAMAGE, REMOVALS, own_options, reduction_db, removal_kind
from spectroedit.processors.options import NOISE_PRINT, NOISE_SAMPLE, REDUCTION, STRENGTH

_LEARN = "Learn the selected noise"
_TICK_WIDTH = 20


class FaultRow:
    """Its slider is in decibels where the removal has a reduction, and else a strength in percent."""

    def __init__(self, kind: str, restore: Restore) -> None:
        fault, self._in_decibels = KINDS_OF_DAMAGE[kind], REDUCTION in REMOVALS[kind].options
        self._kind, self._restore = kind, restore
        self.tick = tick_box(fault.title, f"Remove {fault.sound}")
        option, scale = (REDUCTION, 1) if self._in_decibels else (STRENGTH, 100)
        self.slider = slider(
            f"{option.noun or option.name} of {fault.sound}".capitalize(), 0, round(scale * option.span[1]), 0
        )
        self.slider.setSingleStep(1 if self._in_decibels else 5)
        self.slider.setPageStep(6 if self._in_decibels else 25)
        self.figure, self.note = label(muted=True), label(muted=True, yielding=True)
        self.note.setContentsMargins(_TICK_WIDTH, 0, 0, 3)
        self.figure.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.figure.setMinimumWidth(self.figure.fontMetrics().horizontalAdvance("60 dB"))
        self.tick.toggled.connect(partial(restore.switch, kind))
        self.slider.valueChanged.connect(lambda shown: restore.set_option(kind, option, shown / scale))
        self.fields = {
            each: option_field(each, partial(restore.set_option, kind, each))
            for each in own_options(kind)
            if each is not REDUCTION
        }
        parts = [
            part for own in self.fields.values() for part in (label(own.caption, muted=True), own.widget)
        ]
        self.details = holding(row(*parts, STRETCH))
        self.details.setContentsMargins(_TICK_WIDTH, 0, 0, 0)

    def refresh(self) -> None:
        state = self._restore.rows[self._kind]
        value = (
            reduction_db(state.settings, self._kind) if self._in_decibels else 100 * state.settings[STRENGTH]
        )
        with quietly(self.tick), quietly(self.slider):
            self.tick.setChecked(state.is_on)
            self.slider.setValue(round(min(value, self.slider.maximum())))
        for option, own in self.fields.items():
            own.show_value(state.settings[option])
        for widget in (self.slider, self.figure):
            widget.setVisible(STRENGTH in REMOVALS[self._kind].options)
        self.details.setVisible(state.is_on and bool(self.fields))
        self.figure.setText(
            "All" if math.isinf(value) else f"{value:.0f}{' dB' if self._in_decibels else '%'}"
        )
        self.note.setText(self._restore.note_on(self._kind))
        self.note.setToolTip(self.note.text())
        self.note.setVisible(state.is_on)


class RestorePanel(QWidget):
    def __init__(self, commands: Commands, restore: Restore, repairs: Repairs) -> None:
        super().__init__()
        self._restore, self._repairs = restore, repairs
        self._step: tuple[object, float] = (None, 0.0)  # the removal that runs, and when its blocks began
        self.rows = {kind: FaultRow(kind, restore) for kind in REMOVALS}
        self.learn = button(
            _LEARN, "Select some noise alone. It is kept for the next files too, until you press this again"
        )
        self.load = button("File…", "Learn the noise from a recording of it alone")
        self.learn.setCheckable(True)
        self.scope = Choice("Where to restore", {False: "Whole recording", True: "Selection"})
        self.play = button("Play", "Play the stretch that is previewed")
        self.preview = tool_button(commands["preview_restoration"], text=True)
        self.flip, self.removed = (
            action_button(commands["flip"], "A/B"),
            tool_button(commands["removed"], text=True),
        )
        self.apply = action_button(commands["apply_restoration"], "Apply", primary=True)
        self.progress, self.cancel = (
            named(QProgressBar(), "Restoration progress"),
            action_button(commands["cancel"], "Cancel"),
        )
        self.status = label(muted=True, yielding=True)
        self._buttons = QStackedWidget()
        self._buttons.addWidget(holding(row(self.scope, self.apply)))
        self._buttons.addWidget(holding(row(self.progress, self.cancel)))
        self._buttons.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        hearing = row(self.preview, self.play, STRETCH, self.flip, self.removed, spacing=4)
        self.setLayout(column(self._grid(), hearing, self._buttons, self.status, STRETCH, margin=8))
        self._clock = QTimer(self, interval=REFRESH_MS)
        self._clock.timeout.connect(self._show_run)
        self.learn.clicked.connect(restore.learn_noise)
        self.load.clicked.connect(self._load_noise)
        self.scope.currentIndexChanged.connect(lambda: restore.set_scope(self.scope.value))
        self.play.clicked.connect(restore.play)
        restore.changed.connect(self._refresh)
        self._refresh()

    def beside(self, repair_panel: QWidget) -> QTabWidget:
        """Return tabs that hold the two panels."""
        tabs = named(QTabWidget(documentMode=True), "Repair or restore")
        tabs.tabBar().setDrawBase(False)
        tabs.addTab(repair_panel, "Repair")
        tabs.addTab(self, "Restore")
        self._restore.called_for.connect(lambda: tabs.setCurrentWidget(self))
        return tabs

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # out of sight, a preview would pass for the result
            self._restore.stop_previewing()

    def _load_noise(self) -> None:
        if path := pick_file(self, "Learn the noise from", Path(), AUDIO_FILTER):
            self._restore.load_noise(path)

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(1, 1)
        for each in self.rows.values():
            top = grid.rowCount()
            for place, widget in enumerate((each.tick, each.slider, each.figure)):
                grid.addWidget(widget, top, place)
            grid.addWidget(each.details, grid.rowCount(), 0, 1, 3)
            grid.addWidget(each.note, grid.rowCount(), 0, 1, 3)
        grid.addLayout(row(self.learn, self.load), grid.rowCount(), 0, 1, 3)
        return grid

    def _refresh(self) -> None:
        restore = self._restore
        for each in self.rows.values():
            each.refresh()
        sample, has_print = restore.taught[NOISE_SAMPLE], bool(restore.taught[NOISE_PRINT])
        self.learn.setChecked(bool(sample) or has_print)
        self.learn.setEnabled(bool(self.learn.isChecked() or restore.selected))
        self.learn.setText(
            f"Noise of {_times(*sample)}" if sample else "Noise of another file" if has_print else _LEARN
        )
        self.scope.show_value(restore.in_selection)
        self._show_run()

    def _show_run(self) -> None:
        run = self._repairs.running
        self._buttons.setCurrentIndex(int(run is not None))
        if run:
            self.progress.setValue(round(100 * run.log.fraction))
            self.status.setText(self._forecast(run))
            if not self._clock.isActive():
                self._clock.start()
        else:
            self._clock.stop()
            self.status.setText(self._advice())

    def _forecast(self, run: Run) -> str:
        """The removals differ too much in speed for one to foretell the next."""
        step = run.log.latest
        if step is None:
            return "Starting…"
        if self._step[0] != (key := (run.began, step.edit.mark)):
            self._step = key, time.monotonic()
        kind = removal_kind(step.edit.settings)
        what = KINDS_OF_DAMAGE[kind].title if kind else "Repair"
        what += f" ({step.index + 1} of {step.count})" * (step.count > 1)
        if not 0 < step.fraction < 1:
            return f"{what}…"
        left = (time.monotonic() - self._step[1]) * (1 / step.fraction - 1)
        return f"{what}: {length(max(round(left), 1))} left"

    def _advice(self) -> str:
        restore = self._restore
        if not restore.areas:
            return "Select marks, or drag along the time ruler."
        if stretch := restore.previewed:
            return (
                f"{'Preparing' if restore.is_trying else 'Previewing'} {_times(stretch.start, stretch.end)}"
            )
        return "" if restore.restoration.removals else "Tick what to remove."


def _times(start: float, end: float) -> str:
    return f"{clock(start, 1)} to {clock(end, 1)}"
