"""Type that can be read from the back of a room. It goes with the screen's height, whatever its density."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QDialog, QWidget

AXES = 0.8  # the size of scales and other small print
SMALL_PRINT = 0.65  # of what the presenter alone works with
_LINES = 34  # of text at size 1, to a screen


def stage_font(widget: QWidget, size: float = 1.0, *, bold: bool = False) -> QFont:
    font = QFont(widget.font())
    font.setPointSizeF(size * widget.screen().size().height() / _LINES * 72 / widget.logicalDpiY())
    font.setBold(bold)
    return font


def enlarge(widget: QWidget, size: float = 1.0) -> None:
    """Under a style sheet, widgets do not inherit a font."""
    for each in (widget, *widget.findChildren(QWidget)):
        each.setFont(stage_font(each, size))


class LargeDialogs(QObject):
    """As the application's event filter, it enlarges each dialog that does not fill the screen by itself."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show and isinstance(watched, QDialog) and not watched.isFullScreen():
            before = watched.fontMetrics().height()
            enlarge(watched, SMALL_PRINT)
            wanted = watched.size() * (watched.fontMetrics().height() / before)
            watched.resize(wanted.expandedTo(watched.sizeHint()).boundedTo(watched.screen().availableSize()))
            watched.move(watched.screen().availableGeometry().center() - watched.rect().center())
        return False
