"""The STFT that a simulated loss knocks cells out of, and the SNR of what has been filled."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QWidget

from spectroedit.gui.control.scoreboard import Scoreboard
from spectroedit.gui.session import Session
from spectroedit.gui.widgets import Choice, Paragraph, column, label
from spectroedit.model.options import Option
from spectroedit.model.settings import LOSS_GRID, LOSS_OVERLAP, LOSS_SHAPE, LOSS_WINDOW


class LossPanel(QWidget):
    def __init__(self, session: Session, scoreboard: Scoreboard) -> None:
        super().__init__()
        self._session, self._scoreboard = session, scoreboard
        self.choices = {option: Choice(option.title, {}, option.help) for option in LOSS_GRID}
        self.choices[LOSS_WINDOW].offer({size: str(size) for size in LOSS_WINDOW.choices})
        self.choices[LOSS_SHAPE].offer(LOSS_SHAPE.choices)
        self.scores = Paragraph()
        self.scores.setProperty("muted", False)
        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        for place, (option, choice) in enumerate(self.choices.items()):
            grid.addWidget(label(option.title, muted=True), 0, place)
            grid.addWidget(choice, 1, place)
            choice.currentIndexChanged.connect(partial(self._choose, option))
        self.setLayout(column(grid, self.scores))
        session.settings_changed.connect(self._show_settings)
        scoreboard.changed.connect(self._show_scores)
        self._show_settings()

    def _choose(self, option: Option, _index: int) -> None:
        self._session.set_settings(self._session.settings.with_values({option: self.choices[option].value}))

    def _show_settings(self) -> None:
        settings = self._session.settings
        hops = {parts: str(settings.loss_window // parts) for parts in LOSS_OVERLAP.choices}
        self.choices[LOSS_OVERLAP].offer(hops)
        for option, choice in self.choices.items():
            choice.show_value(settings[option])
        self.setHidden(not settings.simulate_loss)

    def _show_scores(self) -> None:
        scores = self._scoreboard.scores
        self.scores.setText(
            f"Whole clip: SNR {scores.lost:.1f} → {scores.filled:.1f} dB\n{scores.list_gaps()}"
            if scores
            else ""
        )
