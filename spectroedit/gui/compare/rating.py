"""A scale from 0 to 100 that holds no value until it is touched."""

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractSlider, QSizePolicy

from spectroedit.gui import theme

GRADES = ("Excellent", "Good", "Fair", "Poor", "Bad")
BEST = 100


class Rating(QAbstractSlider):
    """QSlider always shows a value, and a click beside its handle only nudges it."""

    touched = Signal(int)

    def __init__(self, name: str) -> None:
        super().__init__(maximum=BEST)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.rating: int | None = None
        self._is_playing = False
        self.actionTriggered.connect(lambda _: self.touched.emit(self.sliderPosition()))  # the wheel

    def show_rating(self, rating: int | None, *, is_playing: bool) -> None:
        self.rating, self._is_playing = rating, is_playing
        self.setValue(BEST // 2 if rating is None else rating)
        self.update()

    def nudge(self, step: int) -> None:
        if self.isEnabled():
            self.touched.emit(min(max(self.value() + step, 0), BEST))

    def minimumSizeHint(self) -> QSize:
        return QSize(2, 2 * len(GRADES)) * self.fontMetrics().height()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.touched.emit(min(max(round(BEST * (1 - event.position().y() / self.height())), 0), BEST))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        width, height = min(self.width(), 3 * self.fontMetrics().height()), self.height()
        scale = QRectF((self.width() - width) / 2, 0, width, height)
        with QPainter(self) as painter:
            painter.fillRect(scale, QColor(theme.LINE if self._is_playing else theme.RAISED))
            if self.rating is not None:
                empty = min(height * (1 - self.rating / BEST), height - 3)
                colour = theme.ACCENT if self._is_playing else theme.ACCENT_FILL
                painter.fillRect(scale.adjusted(0, empty, 0, 0), QColor(colour))
            for grade in range(1, len(GRADES)):
                painter.fillRect(
                    QRectF(scale.x(), height * grade / len(GRADES), width, 2), QColor(theme.PANEL)
                )
