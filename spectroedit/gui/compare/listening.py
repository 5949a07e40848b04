"""What the comparison and the blind test share: keys that pick a version and play."""

from collections.abc import Callable

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QPushButton

from spectroedit.gui.control.transport import Transport
from spectroedit.model.marks import Mark


def bind_number_keys(dialog: QDialog, choose: Callable[[int], None]) -> None:
    for number in range(10):
        QShortcut(QKeySequence(str(number)), dialog).activated.connect(lambda number=number: choose(number))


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
