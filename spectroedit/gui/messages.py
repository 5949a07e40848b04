"""How the editor speaks: a banner for news, and a dialog only for questions."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QFrame, QMessageBox, QToolButton, QWidget

from spectroedit.gui import theme
from spectroedit.gui.icons import icon
from spectroedit.gui.widgets import label, row
from spectroedit.model.chain import Edit, Verdict
from spectroedit.model.errors import SpectroEditError


class Banner(QFrame):
    """One message above the timeline. It keeps its place when empty, so the picture never jumps."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setAccessibleName("Messages")
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._dismiss = QToolButton()
        self._dismiss.setIcon(icon("close"))
        self._dismiss.setAccessibleName("Dismiss the message")
        self._dismiss.clicked.connect(self.clear)
        layout = row(self._text, self._dismiss)
        layout.setContentsMargins(10, 0, 4, 0)
        self.setLayout(layout)
        self.setMinimumHeight(28)
        self._hint = self._colour = ""
        self._has_news = False

    @property
    def text(self) -> str:
        return self._text.text()

    def set_type(self, font: QFont) -> None:
        self._text.setFont(font)

    def set_hint(self, text: str) -> None:
        """Set what is shown while there is no news."""
        self._hint = text
        if not self._has_news:
            self.clear()

    def clear(self) -> None:
        self._show(self._hint, theme.LINE, is_news=False)

    def tell(self, text: str) -> None:
        self._show(text, theme.GOOD)

    def warn(self, text: str) -> None:
        self._show(text, theme.CAUTION)

    def report(self, text: str, edits: Sequence[Edit]) -> None:
        """Green only if each of the edits did all of its work."""
        is_whole = bool(edits) and all(edit.verdict is Verdict.REPAIRED for edit in edits)
        (self.tell if is_whole else self.warn)(text)

    def fail(self, error: BaseException) -> None:
        self._show(explain(error), theme.BAD)

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.fail(error)

    def _show(self, text: str, colour: str, *, is_news: bool = True) -> None:
        self._has_news = is_news
        self._text.setText(text)
        self._dismiss.setVisible(is_news)
        if colour != self._colour:
            self._colour = colour
            wash = theme.translucent(colour, 60 if colour == theme.BAD else 28)
            tint = f"rgba({wash.red()}, {wash.green()}, {wash.blue()}, {wash.alpha()})"
            self.setStyleSheet(f"#banner {{ background: {tint}; border-left: 3px solid {colour}; }}")


def explain(error: BaseException) -> str:
    if isinstance(error, SpectroEditError):
        return str(error)
    logging.getLogger("spectroedit").error("Unexpected error", exc_info=error)  # for `ErrorReports`
    return f"That failed, and nothing was changed: {type(error).__name__}: {error}"


def ask(
    parent: QWidget, question: str, *answers: str, way_out: str = "Cancel", safe: bool = True
) -> str | None:
    """Return the chosen answer, or None for the way out. Enter picks the first only if it is `safe`."""
    box = QMessageBox(QMessageBox.Icon.Question, "SpectroEdit", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    roles = QMessageBox.ButtonRole
    buttons = [
        box.addButton(answer, roles.DestructiveRole if index else roles.AcceptRole)
        for index, answer in enumerate(answers)
    ]
    escape = box.addButton(way_out, roles.RejectRole)
    box.setEscapeButton(escape)
    box.setDefaultButton(buttons[0] if safe else escape)
    box.exec()
    box.deleteLater()
    return next(
        (text for text, each in zip(answers, buttons, strict=True) if each is box.clickedButton()), None
    )
