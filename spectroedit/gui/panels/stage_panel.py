"""What an audience needs to see: which version is on, the live curve, and the replay."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QSizePolicy, QWidget

from spectroedit.document.versions import CORRUPTED, ORIGINAL, REPAIRED
from spectroedit.gui import theme
from spectroedit.gui.commands import PRESENT_KEYS
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.stage import Stage
from spectroedit.gui.panels.convergence import Convergence
from spectroedit.gui.panels.repair_panel import REFRESH_MS, describe
from spectroedit.gui.session import REMOVED, SOLO, Session
from spectroedit.gui.widgets import STRETCH, Choice, column, label, quietly, row, slider
from spectroedit.methods import METHODS
from spectroedit.model.settings import with_method

_BADGES = {
    ORIGINAL: ("A", "Original", theme.CAUTION),
    REPAIRED: ("B", "Repaired", theme.GOOD),
    CORRUPTED: ("C", "Corrupted", theme.BAD),
    REMOVED: ("A−B", "Removed", theme.MUTED),
    SOLO: ("S", "Marks only", theme.ACCENT),
}
_KEYS = "Space play · A flip · C corrupted · Enter repair · F6 replay · F5 reset · {} leave"


class StagePanel(QWidget):
    def __init__(self, session: Session, repairs: Repairs, stage: Stage) -> None:
        super().__init__()
        self._session, self._repairs, self._stage = session, repairs, stage
        points = self.font().pointSizeF()
        self.letter, self.version = label(), label()
        self.method = Choice("Method", {name: method.title for name, method in METHODS.items()})
        self.status = label(yielding=True)
        sizes = {self.letter: 8, self.version: 2.2, self.method: 2, self.status: theme.STAGE_TYPE}
        for widget, size in sizes.items():
            font = widget.font()
            font.setPointSizeF(points * size)
            font.setBold(widget in (self.letter, self.version))
            widget.setFont(font)
        for badge in (self.letter, self.version):
            badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
            badge.setFixedWidth(self.letter.fontMetrics().horizontalAdvance("A−B") + 8)
        self.replay = slider("Replay the iterations", 0, 0, 0)
        self.replay.setStyleSheet(
            f"QSlider::groove:horizontal {{ height: 10px; border-radius: 5px; background: {theme.LINE}; }}"
            "QSlider::handle:horizontal { width: 26px; margin: -8px 0; border-radius: 13px; }"
            f"QSlider::handle:horizontal {{ background: {theme.ACCENT}; }}"
            f"QSlider::handle:horizontal:disabled {{ background: {theme.DISABLED}; }}"
        )
        self.replay.setMinimumHeight(30)
        self.plot = Convergence(scale=1.5)
        self.plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        leave = QKeySequence(PRESENT_KEYS.split()[0]).toString(QKeySequence.SequenceFormat.NativeText)
        keys = label(_KEYS.format(leave), muted=True, yielding=True)
        middle = column(row(self.method, STRETCH), self.status, self.replay, STRETCH, keys, spacing=10)
        layout = row(
            column(STRETCH, self.letter, self.version, STRETCH, spacing=0),
            middle,
            self.plot,
            margin=12,
            spacing=20,
        )
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self._soon = QTimer(self, singleShot=True, interval=REFRESH_MS)
        self._soon.timeout.connect(self._show_run)
        self.replay.valueChanged.connect(stage.show_step)
        self.method.currentIndexChanged.connect(
            lambda _: session.set_settings(with_method(session.settings, self.method.value))
        )
        session.listening_changed.connect(self._show_version)
        session.settings_changed.connect(self._show_version)
        stage.replayed.connect(self._show_step)
        for signal in (repairs.changed, repairs.progressed):
            signal.connect(self._show_run_soon)
        self._show_version()
        self._show_run()

    def _show_version(self) -> None:
        letter, name, colour = _BADGES[self._session.listening]
        for badge, text in ((self.letter, letter), (self.version, name)):
            badge.setText(text)
            badge.setStyleSheet(f"color: {colour};")
        self.method.show_value(self._session.settings.method)

    def _show_run_soon(self) -> None:
        if not self._soon.isActive():
            self._soon.start()

    def _show_run(self) -> None:
        self.plot.show_log(self._repairs.latest.log if self._repairs.latest else None)
        self._show_step()

    def _show_step(self) -> None:
        run, step, latest = self._stage.replayable, self._stage.step, self._repairs.latest
        steps = run.log.steps if run else 0
        with quietly(self.replay):
            self.replay.setMaximum(steps)
            self.replay.setValue(steps if step is None else step)
        self.replay.setEnabled(run is not None)
        self.plot.show_step(step or None)
        if run and step is not None:
            snr = run.log.mean_snr(step)
            self.status.setText(
                f"Iteration {step} of {steps}" + ("" if snr is None else f" · SNR {snr:.1f} dB")
            )
        else:
            self.status.setText(describe(latest, 0) if latest else "")
