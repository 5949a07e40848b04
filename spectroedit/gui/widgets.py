"""Small widgets and builders that the panels share. Each control gets an accessible name."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QObject, QRect, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_Widget = TypeVar("_Widget", bound=QWidget)

STRETCH = None


def row(*items: QWidget | QLayout | None, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, margin, spacing)


def column(*items: QWidget | QLayout | None, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin, spacing)


def _filled(
    box: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], margin: int, gap: int
) -> QBoxLayout:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(gap)
    for item in items:
        if item is STRETCH:
            box.addStretch()
        elif isinstance(item, QLayout):
            box.addLayout(item)
        elif item is not None:
            box.addWidget(item)
    return box


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def label(text: str = "", *, muted: bool = False, wrap: bool = False, yielding: bool = False) -> QLabel:
    """Return a label that never reads markup, as file names and labels come from strangers."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("muted", muted)
    if yielding:  # a long text is cut off instead of widening the window
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


def named(widget: _Widget, name: str) -> _Widget:
    widget.setAccessibleName(name)
    return widget


def _described(widget: QWidget, name: str, tip: str) -> None:
    named(widget, name).setToolTip(tip or name)


class Paragraph(QLabel):
    """Muted text that keeps room for all its lines, which a splitter does not grant a wrapping label."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.setProperty("muted", True)

    def setText(self, text: str) -> None:
        super().setText(text)
        self._claim_room()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._claim_room()

    def _claim_room(self) -> None:
        area = QRect(0, 0, self.width(), 0)
        self.setMinimumHeight(
            self.fontMetrics().boundingRect(area, Qt.TextFlag.TextWordWrap, self.text()).height()
        )


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)


class Choice(QComboBox):
    """A drop-down list of values, each with a title."""

    def __init__(self, name: str, titles: Mapping[Any, str], tip: str = "") -> None:
        super().__init__()
        _described(self, name, tip)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.offer(titles)

    def offer(self, titles: Mapping[Any, str]) -> None:
        self._values = list(titles)
        with quietly(self):
            self.clear()
            self.addItems(list(titles.values()))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()]

    def show_value(self, value: object) -> None:
        with quietly(self):
            self.setCurrentIndex(self._values.index(value) if value in self._values else 0)


class Number(QDoubleSpinBox):
    """A number with its unit."""

    entered = Signal()

    def __init__(
        self, name: str, lowest: float, highest: float, unit: str = "", *, decimals: int = 0, tip: str = ""
    ) -> None:
        super().__init__(decimals=decimals, minimum=lowest, maximum=highest)
        self.setKeyboardTracking(False)
        _described(self, name, tip)
        self.setSuffix(f" {unit}" if unit else "")
        self.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def show_value(self, value: float) -> None:
        with quietly(self):
            self.setValue(value)

    def event(self, event: QEvent) -> bool:
        if _is_key(event, Qt.Key.Key_Space) and event.type() == QEvent.Type.ShortcutOverride:
            return True  # left unaccepted, so it plays: no number has a space
        is_taken = _shares_keys(self, self.lineEdit(), event)
        if is_taken and event.type() == QEvent.Type.KeyPress:
            self.entered.emit()
        return is_taken or super().event(event)


class Text(QLineEdit):
    def event(self, event: QEvent) -> bool:
        return _shares_keys(self, self, event) or super().event(event)


def _is_key(event: QEvent, *keys: Qt.Key) -> bool:
    return isinstance(event, QKeyEvent) and event.key() in keys


def _shares_keys(field: QWidget, line: QLineEdit, event: QEvent) -> bool:
    """Keep Enter from the Repair command, and leave undo to the window unless there is typing to undo."""
    if _is_key(event, Qt.Key.Key_Return, Qt.Key.Key_Enter):
        if event.type() == QEvent.Type.KeyPress:
            field.window().setFocus()  # which commits the field, and frees the other keys
            line.setModified(False)
        event.accept()
        return True
    if (
        isinstance(event, QKeyEvent)
        and event.type() == QEvent.Type.ShortcutOverride
        and not line.isModified()
    ):
        return event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo)
    return False


def disclosure(text: str, name: str) -> QToolButton:
    """Return a button that unfolds what lies below it."""
    widget = named(QToolButton(), name)
    widget.setText(text)
    widget.setCheckable(True)
    widget.setProperty("quiet", True)
    widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    widget.setArrowType(Qt.ArrowType.RightArrow)
    widget.toggled.connect(
        lambda is_open: widget.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
    )
    return widget


def slider(name: str, lowest: int, highest: int, value: int, tip: str = "") -> QSlider:
    widget = QSlider(Qt.Orientation.Horizontal)
    widget.setRange(lowest, highest)
    widget.setValue(value)
    _described(widget, name, tip)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def tick_box(text: str, tip: str = "") -> QCheckBox:
    widget = QCheckBox(text)
    _described(widget, text, tip)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def button(text: str, tip: str = "", *, primary: bool = False) -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    _described(widget, text, tip)
    widget.setProperty("primary", primary)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def action_button(action: QAction, text: str, *, primary: bool = False) -> QPushButton:
    widget = button(text, action.toolTip(), primary=primary)
    widget.setEnabled(action.isEnabled())
    action.enabledChanged.connect(widget.setEnabled)
    widget.clicked.connect(action.trigger)
    return widget


def tool_button(action: QAction, *, text: bool = False) -> QToolButton:
    """Return a button that mirrors `action`: its icon, or its short text as one segment of a switch."""
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setAccessibleName(action.iconText())
    if text:
        widget.setProperty("segment", True)
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    return widget


@contextmanager
def quietly(widget: QObject) -> Iterator[None]:
    """Change a widget without its signals, which are kept for what the user does."""
    was_blocked = widget.blockSignals(True)
    try:
        yield
    finally:
        widget.blockSignals(was_blocked)
