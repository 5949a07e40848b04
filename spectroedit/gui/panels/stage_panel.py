"""What an audience needs to see: which version is on, its SNR, the progress, the curves and the replay."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QWidget

from spectroedit.document.versions import CORRUPTED, ORIGINAL, REPAIRED
from spectroedit.gui import theme
from spectroedit.gui.commands import PRESENT_KEYS
from spectroedit.gui.control.orders import outcome_caption
from spectroedit.gui.control.repairs import Repairs
from spectroedit.gui.control.replay import PACES
from spectroedit.gui.control.stage import Stage
from spectroedit.gui.panels.convergence import Convergence
from spectroedit.gui.panels.repair_panel import REFRESH_MS, describe
from spectroedit.gui.session import REMOVED, SOLO, Session
from spectroedit.gui.stage_type import AXES, stage_font
from spectroedit.gui.widgets import STRETCH, Choice, column, label, named, quietly, row, slider
from spectroedit.model.settings import with_method
from spectroedit.processors import REPAIR_METHODS
from spectroedit.processors.wording import counted

_BADGES = {
    ORIGINAL: ("A", "Original", theme.CAUTION),
    REPAIRED: ("B", "Repaired", theme.GOOD),
    CORRUPTED: ("C", "Corrupted", theme.BAD),
    REMOVED: ("A−B", "Removed", theme.MUTED),
    SOLO: ("S", "Marks only", theme.ACCENT),
}
_UNREPAIRED = ("B", "No repair", theme.MUTED)
_KEYS = "Space play · A flip · C corrupted · Enter repair · F6 replay · F7, F8 step · F5 reset · {} leave"


class StagePanel(QWidget):
    def __init__(self, session: Session, repairs: Repairs, stage: Stage) -> None:
        super().__init__()
        self._session, self._repairs = session, repairs
        self._replay, self._scoreboard = stage.replay, stage.scoreboard
        self.letter, self.version = label(), label()
        self.method = Choice("Method", {name: method.title for name, method in REPAIR_METHODS.items()})
        self.pace = Choice("Pace of the replay", {pace: f"{pace:g} steps/s" for pace in PACES})
        self.snr, self.counter, self.caption = label(yielding=True), label(), label(wrap=True, yielding=True)
        self.progress = named(QProgressBar(textVisible=False), "Repair progress")
        self.replay = slider("Replay the iterations", 0, 0, 0)
        self.plot = Convergence(stage.scoreboard.number_of, stage_font(self, AXES), plain=True)
        self._set_type()
        self._lay_out()
        self._soon = QTimer(self, singleShot=True, interval=REFRESH_MS)
        self._soon.timeout.connect(self._show_run)
        self.replay.valueChanged.connect(stage.replay.hold_at)
        self.pace.currentIndexChanged.connect(lambda _: stage.replay.set_pace(self.pace.value))
        self.method.currentIndexChanged.connect(
            lambda _: session.set_settings(with_method(session.settings, self.method.value))
        )
        for signal in (
            session.listening_changed,
            session.settings_changed,
            session.changed,
            repairs.changed,
            stage.scoreboard.changed,
        ):
            signal.connect(self._show_version)
        for signal in (stage.replay.changed, stage.scoreboard.changed):
            signal.connect(self._show_step)
        for signal in (repairs.changed, repairs.progressed, session.changed):
            signal.connect(self._show_run_soon)
        self._show_version()
        self._show_run()

    def _set_type(self) -> None:
        for widget, size in {self.letter: 4, self.version: 1.1, self.snr: 1.6, self.counter: 1.2}.items():
            widget.setFont(stage_font(self, size, bold=True))
        for control, size in {self.method: 1.0, self.caption: 1.0, self.pace: AXES}.items():
            control.setFont(stage_font(self, size))
        width = self.version.fontMetrics().horizontalAdvance("Marks only")
        for badge in (self.letter, self.version):
            badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
            badge.setFixedWidth(width)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.caption.setFixedHeight(2 * self.caption.fontMetrics().lineSpacing())
        self.progress.setStyleSheet(f"QProgressBar::chunk {{ background: {theme.ACCENT}; }}")
        self.replay.setStyleSheet(
            f"QSlider::groove:horizontal {{ height: 10px; border-radius: 5px; background: {theme.LINE}; }}"
            "QSlider::handle:horizontal { width: 26px; margin: -8px 0; border-radius: 13px; }"
            f"QSlider::handle:horizontal {{ background: {theme.ACCENT}; }}"
            f"QSlider::handle:horizontal:disabled {{ background: {theme.DISABLED}; }}"
        )
        for bar in (self.replay, self.progress):
            bar.setMinimumHeight(30)

    def _lay_out(self) -> None:
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        policy.setRetainSizeWhenHidden(True)
        self.plot.setSizePolicy(policy)
        leave = QKeySequence(PRESENT_KEYS.split()[0]).toString(QKeySequence.SequenceFormat.NativeText)
        keys = label(_KEYS.format(leave), muted=True, yielding=True)
        course = row(self.progress, self.replay, self.pace, spacing=12)
        next_run = label("Next run", muted=True)  # the run that is shown may be of another method
        next_run.setFont(stage_font(self, AXES))
        middle = column(
            self.snr, row(next_run, self.method, STRETCH, self.counter), self.caption, course, STRETCH, keys
        )
        badges = column(STRETCH, self.letter, self.version, STRETCH, spacing=0)
        layout = row(badges, middle, self.plot, margin=12, spacing=24)
        layout.setStretch(1, 9)
        layout.setStretch(2, 7)
        self.setLayout(layout)

    def _show_version(self) -> None:
        listening, scores = self._session.listening, self._scoreboard.scores
        is_untouched = not (self._session.state.edits or self._repairs.running)
        letter, name, colour = _UNREPAIRED if listening == REPAIRED and is_untouched else _BADGES[listening]
        for badge, text in ((self.letter, letter), (self.version, name)):
            badge.setText(text)
            badge.setStyleSheet(f"color: {colour};")
        self.letter.setFont(stage_font(self, 4 if len(letter) == 1 else 2, bold=True))
        self.method.show_value(self._session.settings.method)
        filled = f" → {scores.filled:.1f}" if scores and scores.holes < len(scores.gaps) else ""
        self.snr.setText(f"Clip SNR {scores.lost:.1f}{filled} dB" if scores else "")

    def _show_run_soon(self) -> None:
        if not self._soon.isActive():
            self._soon.start()

    def _show_run(self) -> None:
        run = self._repairs.running or self._replay.run
        self.plot.show_log(run.log if run else None)
        self.plot.setVisible(run is not None)
        self._show_step()

    def _show_step(self) -> None:
        run, step, running = self._replay.run, self._replay.step, self._repairs.running
        steps = run.log.steps if run else 0
        with quietly(self.replay):
            self.replay.setMaximum(steps)
            self.replay.setValue(steps if step is None else step)
        self.replay.setEnabled(run is not None)
        self.replay.setVisible(run is not None)
        self.pace.setVisible(run is not None)
        self.progress.setVisible(running is not None)
        self.progress.setValue(round(100 * running.log.fraction) if running else 0)
        self.pace.show_value(self._replay.pace)
        self.plot.show_step(step)
        if running:
            self.caption.setText(describe(running, 0))
        elif run and step is None:
            self.caption.setText(outcome_caption(run, self._scoreboard.scores))
        else:
            self.caption.setText(run.log.caption(step or 0) if run else "")
        self.counter.setText(self._count() if step is None else f"Step {step:,} of {steps:,}")

    def _count(self) -> str:
        running, scores = self._repairs.running, self._scoreboard.scores
        if running and (latest := running.log.latest):
            noun = "Gap" if running.order.attempt.settings.simulate_loss else "Mark"
            return f"{noun} {min(running.log.finished + 1, latest.count):,} of {latest.count:,}"
        if scores:
            gaps, filled = counted(len(scores.gaps), "gap"), len(scores.gaps) - scores.holes
            return f"{filled:,} of {gaps} filled" if filled else f"{gaps} to fill"
        return ""
