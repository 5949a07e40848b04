"""The blind test, after MUSHRA: rate shuffled versions from 0 to 100, then see their names."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QButtonGroup, QGridLayout, QSlider, QWidget

from spectroedit.document.comparison import BlindTest
from spectroedit.gui.compare.listening import PlayButton, bind_number_keys
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.file_dialogs import pick_target
from spectroedit.gui.messages import Banner
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, label, row, slider
from spectroedit.model.marks import Mark

_GRADES = ("Excellent", "Good", "Fair", "Poor", "Bad")


class BlindDialog(Dialog):
    def __init__(
        self, parent: QWidget, test: BlindTest, transport: Transport, around: Mark, stem: Path
    ) -> None:
        super().__init__(parent, "Blind test")
        self._test, self._transport, self._stem = test, transport, stem
        self.banner = Banner()
        reference = "0 plays the reference. " if test.reference else ""
        self.banner.set_hint(
            f"Press a number to hear that version, and rate each. {reference}Then reveal the names."
        )
        self._keys = QButtonGroup(self)
        self.sliders: list[QSlider] = []
        self.names = [label("?", wrap=True) for _ in test.stimuli]
        grid = QGridLayout()
        grid.addLayout(column(*(label(grade, muted=True) for grade in _GRADES)), 1, 0)
        grid.setRowStretch(1, 1)
        for number in range(1, len(test.stimuli) + 1):
            self._add_column(grid, number)
        if test.reference:
            self._add_key(grid, 0, "0  Reference")
        self.play = PlayButton(self, transport, lambda: around)
        self.reveal, self.save, close = (
            button("Reveal the names", primary=True),
            button("Save CSV…"),
            button("Close"),
        )
        self.save.setEnabled(False)
        self.setLayout(
            column(
                self.banner,
                grid,
                row(self.play, STRETCH, self.reveal, self.save, close),
                margin=12,
                spacing=10,
            )
        )
        self.resize(max(620, 130 * (len(test.stimuli) + 1)), 480)
        heard = {str(number): version.audio for number, (_, version) in enumerate(test.stimuli, start=1)}
        transport.lend(heard | ({"0": test.reference.audio} if test.reference else {}))
        transport.failed.connect(self.banner.fail)
        bind_number_keys(self, self._hear)
        self._keys.idClicked.connect(self._hear)
        self.reveal.clicked.connect(self._reveal)
        self.save.clicked.connect(self._save)
        close.clicked.connect(self.reject)
        self._keys.button(1).setChecked(True)
        transport.player.select("1")

    def _add_column(self, grid: QGridLayout, number: int) -> None:
        rating, shown = slider(f"Rating of version {number}", 0, 100, 50), label("50")
        rating.setOrientation(Qt.Orientation.Vertical)
        rating.setTickPosition(QSlider.TickPosition.TicksBothSides)
        rating.setTickInterval(20)
        rating.valueChanged.connect(partial(lambda shown, value: shown.setText(str(value)), shown))
        self.sliders.append(rating)
        self.names[number - 1].setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self.names[number - 1].setMinimumHeight(2 * self.fontMetrics().height())
        grid.addWidget(shown, 0, number, Qt.AlignmentFlag.AlignHCenter)
        grid.addWidget(rating, 1, number, Qt.AlignmentFlag.AlignHCenter)
        grid.addWidget(self.names[number - 1], 3, number)
        grid.setColumnStretch(number, 1)
        self._add_key(grid, number, str(number))

    def _add_key(self, grid: QGridLayout, number: int, text: str) -> None:
        key = button(text, f"Hear this version ({number})")
        key.setCheckable(True)
        self._keys.addButton(key, number)
        grid.addWidget(key, 2, number)

    def _hear(self, number: int) -> None:
        if key := self._keys.button(number):
            key.setChecked(True)
            self._transport.player.select(str(number))
            if not self._transport.playing:
                self.play.start()

    def _reveal(self) -> None:
        for shown, rating, (name, _) in zip(self.names, self.sliders, self._test.stimuli, strict=True):
            shown.setText(name)
            rating.setEnabled(False)  # a rating made with the name in sight is not blind
        self.reveal.setEnabled(False)
        self.save.setEnabled(True)

    def _save(self) -> None:
        suggestion = self._stem.with_name(f"{self._stem.name}-ratings.csv")
        if path := pick_target(self, "Save the ratings", suggestion, {"CSV table": ".csv"}):
            with self.banner.catching():
                self._test.save(path, self._stem.name, [rating.value() for rating in self.sliders])
                self.banner.tell(f"Saved {path.name}.")
