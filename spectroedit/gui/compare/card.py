"""One version in a comparison: its key, its name, its figures and its spectrogram."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame

from spectroedit.document.versions import Version
from spectroedit.gui import theme
from spectroedit.gui.timeline.picture_view import PictureView
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.widgets import column, label, row


class Card(QFrame):
    clicked = Signal()

    def __init__(self, viewport: Viewport, key: int, title: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setAccessibleName(title)
        self.title = title
        self.version: Version | None = None
        self.view = PictureView(viewport, compact=True)
        self.figures = label(muted=True, wrap=True)
        name = label(f"{key}  {title}", yielding=True)
        name.setStyleSheet("font-weight: bold;")
        self.setLayout(column(row(name), self.figures, self.view, margin=6, spacing=2))
        self.show_chosen(False)

    def show_version(self, version: Version, figures: str) -> None:
        self.version = version
        self.view.show_version(version)
        self.figures.setText(figures)

    def show_chosen(self, is_chosen: bool) -> None:
        colour = theme.ACCENT if is_chosen else theme.RAISED
        self.setStyleSheet(f"#card {{ border: 2px solid {colour}; border-radius: 5px; }}")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()
