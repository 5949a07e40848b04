"""Type that can be read from the back of a room. It goes with the screen's height, whatever its density."""

from PySide6.QtGui import QFont
from PySide6.QtWidgets import QWidget

AXES = 0.8  # the size of scales and other small print
_LINES = 34  # of text at size 1, to a screen


def stage_font(widget: QWidget, size: float = 1.0, *, bold: bool = False) -> QFont:
    font = QFont(widget.font())
    font.setPointSizeF(size * widget.screen().size().height() / _LINES * 72 / widget.logicalDpiY())
    font.setBold(bold)
    return font


def enlarge(widget: QWidget) -> None:
    """Under a style sheet, widgets do not inherit a font."""
    for each in (widget, *widget.findChildren(QWidget)):
        each.setFont(stage_font(each))
