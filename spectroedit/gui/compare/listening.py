"""What the comparison and the blind test share: keys that pick a version and a gap, and play."""

from collections.abc import Callable, Sequence

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QPushButton

from spectroedit.document.shapes import bounds
from spectroedit.gui.control.transport import Transport
from spectroedit.gui.quantities import clock
from spectroedit.gui.widgets import Choice
from spectroedit.model.marks import Mark

_MOST_LISTED = 200


def bind_number_keys(dialog: QDialog, choose: Callable[[int], None]) -> None:
    for number in range(10):
        QShortcut(QKeySequence(str(number)), dialog).activated.connect(lambda number=number: choose(number))


class GapChoice(Choice):
    """The gap to see and hear, or all. The left and right keys step through them."""

    def __init__(self, dialog: QDialog, gaps: Sequence[Mark], noun: str) -> None:
        self.gaps, self.noun, listed = gaps, noun, enumerate(gaps[:_MOST_LISTED], 1)
        titles = {gap: f"{noun.title()} {number} at {clock(gap.start)}" for number, gap in listed}
        if len(gaps) > 1:
            titles.setdefault(bounds(gaps), f"All {noun}s")
        super().__init__(f"The {noun} to hear", titles, f"The {noun} to hear (Left, Right)")
        for key, step in (("Left", -1), ("Right", 1)):
            QShortcut(QKeySequence(key), dialog).activated.connect(lambda step=step: self._step(step))

    @property
    def number(self) -> str:
        return str(self.gaps.index(self.value) + 1) if self.value in self.gaps else "all"

    def _step(self, step: int) -> None:
        self.setCurrentIndex((self.currentIndex() + step) % self.count())


class PlayButton(QPushButton):
    """Loops around a mark, as one has to hear a gap several times to judge it."""

    def __init__(self, dialog: QDialog, transport: Transport, around: Callable[[], Mark]) -> None:
        super().__init__("Play", autoDefault=False)
        self.setToolTip("Play or stop (Space)")
        self._transport, self._around = transport, around
        self.clicked.connect(self._toggle)
        QShortcut(QKeySequence("Space"), dialog).activated.connect(self._toggle)
        transport.changed.connect(self._show_state)

    def start(self) -> None:
        self._transport.play_around(self._around())
        self._transport.player.loop = True

    def _toggle(self) -> None:
        if self._transport.playing:
            self._transport.stop()
        else:
            self.start()

    def _show_state(self) -> None:
        self.setText("Stop" if self._transport.playing else "Play")
