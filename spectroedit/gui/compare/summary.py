"""The blind test's ratings of all listeners, as a box plot."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from spectroedit.gui import theme
from spectroedit.gui.compare.rating import BEST, GRADES
from spectroedit.gui.stage_type import enlarge
from spectroedit.gui.widgets import STRETCH, Dialog, button, column, label, named, row
from spectroedit.processors.wording import counted

_BELOW = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop | Qt.TextFlag.TextWordWrap
_BESIDE = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class BoxPlot(QWidget):
    def __init__(self, ratings: Mapping[str, Sequence[int]]) -> None:
        super().__init__()
        # The least, the quartiles and the most, with the best median first.
        fives = {
            name: np.percentile(own, [0, 25, 50, 75, 100]).tolist() for name, own in ratings.items() if own
        }
        self.boxes = dict(sorted(fives.items(), key=lambda each: -each[1][2]))
        self._counts = {name: len(own) for name, own in ratings.items()}

    def paintEvent(self, event: QPaintEvent) -> None:
        em = self.fontMetrics().height()
        area = QRectF(self.rect()).adjusted(2.2 * em, em / 2, 0, -3.5 * em)
        pitch = area.width() / len(self.boxes)

        def y(rating: float) -> float:
            return area.bottom() - rating / BEST * area.height()

        with QPainter(self) as painter:
            for rating in range(0, BEST + 1, BEST // len(GRADES)):
                painter.setPen(QColor(theme.LINE))
                painter.drawLine(QLineF(area.left(), y(rating), area.right(), y(rating)))
                painter.setPen(QColor(theme.MUTED))
                painter.drawText(QRectF(0, y(rating) - em / 2, 1.9 * em, em), _BESIDE, str(rating))
            for index, (name, (least, lower, median, upper, most)) in enumerate(self.boxes.items()):
                left, half = area.left() + index * pitch, min(pitch / 4, 2 * em)
                middle = left + pitch / 2
                painter.setPen(QPen(QColor(theme.ACCENT), em / 10))
                painter.setBrush(QColor(theme.ACCENT_FILL))
                painter.drawLine(QLineF(middle, y(least), middle, y(most)))
                painter.drawRect(QRectF(middle - half, y(upper), 2 * half, y(lower) - y(upper)))
                painter.setPen(QPen(QColor(theme.TEXT), em / 6))
                painter.drawLine(QLineF(middle - half, y(median), middle + half, y(median)))
                caption = f"{name}\n{median:.0f}, of {counted(self._counts[name], 'rating')}"
                painter.drawText(QRectF(left, area.bottom() + em / 3, pitch, 3.2 * em), _BELOW, caption)


class SummaryDialog(Dialog):
    def __init__(
        self, parent: QWidget, ratings: Mapping[str, Sequence[int]], listeners: int, *, on_stage: bool
    ) -> None:
        super().__init__(parent, "Results of the blind test")
        self.plot, close = named(BoxPlot(ratings), "Box plot of the ratings"), button("Close")
        self.caption = label(
            f"{counted(listeners, 'listener')}. Each box shows the median, the quartiles and the range."
        )
        layout = column(self.caption, self.plot, row(STRETCH, close), margin=14, spacing=10)
        layout.setStretchFactor(self.plot, 1)
        self.setLayout(layout)
        self.resize(parent.size())
        close.clicked.connect(self.accept)
        if on_stage:
            enlarge(self)
            self.setWindowState(Qt.WindowState.WindowFullScreen)
