"""One version in a comparison: its key, its name, its figures and its spectrogram."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame

from spectroedit.document.versions import Version
from spectroedit.gui import theme
from spectroedit.gui.stage_type import AXES, stage_font
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.widgets import column, label, row


class Card(QFrame):
    clicked = Signal()

    def __init__(self, viewport: Viewport, key: int, title: str, *, on_stage: bool = False) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setAccessibleName(title)
        self.title, self._border = title, 6 if on_stage else 2
        self.version: Version | None = None
        self.view = PictureView(viewport, compact=True)
        self.figures = label(muted=not on_stage, wrap=True)
        name = label(f"{key}  {title}", yielding=True)
        if on_stage:
            name.setFont(stage_font(self, 1.2))
            self.figures.setFont(stage_font(self))
            self.view.setFont(stage_font(self, AXES))
        name.setStyleSheet("font-weight: bold;")
        # Every card keeps room for two lines, so that the pictures line up.
        self.figures.setMinimumHeight(2 * self.figures.fontMetrics().lineSpacing())
        self.figures.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setLayout(column(row(name), self.figures, self.view, margin=6, spacing=2))
        self.show_chosen(False)

    def show_version(self, version: Version, figures: str) -> None:
        self.version = version
        self.view.show_version(version)
        self.figures.setText(figures)

    def show_chosen(self, is_chosen: bool) -> None:
        colour = theme.ACCENT if is_chosen else theme.RAISED
        self.setStyleSheet(f"#card {{ border: {self._border}px solid {colour}; border-radius: 5px; }}")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()
