"""The meaning of a mark, the method, the Repair button, and the course of the run."""

import time
from functools import cached_property
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStackedWidget, QWidget

from spectroedit.gui.commands import Commands
from spectroedit.gui.control.orders import Run
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.scoreboard import Scoreboard
from spectroedit.gui.panels.loss_panel import LossPanel
from spectroedit.gui.panels.method_form import MethodForm
from spectroedit.gui.quantities import length
from spectroedit.gui.session import Session
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.widgets import action_button, column, disclosure, holding, label, named, row, tool_button
from spectroedit.processors.wording import counted

if TYPE_CHECKING:
    from spectroedit.gui.panels.convergence import Convergence

REFRESH_MS = 120
_SECONDS_BEFORE_FORECAST = 1.5


def describe(run: Run, waiting: int) -> str:
    """Return one line on a run: the time left while it lasts, and what the method is doing."""
    log, facts = run.log, []
    elapsed = time.monotonic() - run.began
    if run.is_active and elapsed > _SECONDS_BEFORE_FORECAST and 0 < log.fraction < 1:
        facts.append(f"{length(max(round(elapsed * (1 / log.fraction - 1)), 1))} left")
    if waiting:
        facts.append(f"{waiting:,} queued")
    note = log.latest.edit.note if log.latest else "Starting…" * run.is_active
    return " · ".join(filter(None, [*facts, note if run.is_active or not note else f"Last run: {note}"]))


class RepairPanel(QWidget):
    def __init__(
        self,
        session: Session,
        commands: Commands,
        repairs: Repairs,
        picture: PictureView,
        scoreboard: Scoreboard,
    ) -> None:
        super().__init__()
        self._session, self._repairs, self._picture = session, repairs, picture
        modes = [tool_button(commands[name], text=True) for name in ("real", "simulate")]
        for mode in modes:
            mode.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._scoreboard, self.loss = scoreboard, LossPanel(session, scoreboard)
        self.form = MethodForm(session.settings)
        self.repair = action_button(commands["repair"], "Repair", primary=True)
        self.progress = named(QProgressBar(), "Repair progress")
        self.keep, self.cancel = (
            action_button(commands["keep"], "Keep"),
            action_button(commands["cancel"], "Cancel"),
        )
        idle = row(self.repair, action_button(commands["compare"], "Compare…"))
        idle.setStretch(0, 1)
        self._buttons = QStackedWidget()
        self._buttons.addWidget(holding(idle))
        self._buttons.addWidget(holding(row(self.progress, self.keep, self.cancel)))
        self._buttons.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.status = label(muted=True, yielding=True)
        self._plot_place = column()
        self.unfold = disclosure("Convergence", "Plot of the SNR or the objective")
        self._room = room = holding(self._plot_place)
        room.hide()
        room.setMinimumHeight(90)
        room.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        layout = column(
            row(*modes, spacing=0),
            self.loss,
            self.form,
            self._buttons,
            self.status,
            self.unfold,
            room,
            None,
            margin=8,
        )
        layout.setStretchFactor(room, 1)
        self.setLayout(layout)
        # Redrawing the plot for every report would take time from the picture.
        self._soon = QTimer(self, singleShot=True, interval=REFRESH_MS)
        self._soon.timeout.connect(self._show_run)
        self._was_simulating = False
        self.unfold.toggled.connect(self._unfold)
        self.form.edited.connect(session.set_settings)
        session.settings_changed.connect(self._show_settings)
        session.changed.connect(self._show_buttons)
        repairs.changed.connect(self._show_buttons)
        for signal in (repairs.changed, repairs.progressed):
            signal.connect(lambda: self._soon.isActive() or self._soon.start())

    @cached_property
    def plot(self) -> "Convergence":
        """Made when it is first unfolded, as pyqtgraph would hold the window up."""
        from spectroedit.gui.panels.convergence import Convergence

        plot = Convergence(self._scoreboard.number_of)
        self._plot_place.addWidget(plot)
        return plot

    def _unfold(self, is_open: bool) -> None:
        self._room.setVisible(is_open)
        self._show_run()

    def _show_settings(self) -> None:
        if self._session.settings.simulate_loss != self._was_simulating:  # an experiment is about the plot
            self._was_simulating = self._session.settings.simulate_loss
            self.unfold.setChecked(self._was_simulating)
        if self.form.settings != self._session.settings:
            self.form.show_settings(self._session.settings)

    def _show_buttons(self) -> None:
        count, running = len(self._session.state.marks), self._repairs.running
        self.repair.setText(f"Repair {counted(count, 'mark')}" if count else "Repair")
        self._buttons.setCurrentIndex(int(running is not None))
        self.progress.setValue(round(100 * running.log.fraction) if running else 0)

    def _show_run(self) -> None:
        run = self._repairs.latest
        self._show_buttons()
        self.status.setText(describe(run, max(len(self._repairs.orders) - 1, 0)) if run else "")
        if not self.unfold.isChecked():
            return
        if self._picture.is_moving:  # the plot costs most of a frame, and the eye is elsewhere
            self._soon.start()
        else:
            self.plot.show_log(run.log if run else None)
