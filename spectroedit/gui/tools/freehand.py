"""The brush, the eraser and the lasso."""

import math

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from spectroedit.gui.timeline.gestures import FILL_ALPHA, Press, Stroke
from spectroedit.gui.tools import BRUSH_SIZE
from spectroedit.model.boxes import from_cells
from spectroedit.model.marks import Mark, shaped


class _Freehand(Stroke):
    """A shape that is inked on to an image the size of the lane, and read off it at the end."""

    def __init__(self, press: Press) -> None:
        super().__init__(press)
        self._image = QImage(self.lane.rect.size(), QImage.Format.Format_ARGB32_Premultiplied)
        self._image.fill(0)

    def _ink(self, width: float) -> QPainter:
        painter = QPainter(self._image)
        painter.translate(-self.lane.rect.topLeft())
        painter.setPen(QPen(QColor(self.colour), width, c=Qt.PenCapStyle.RoundCap))
        painter.setBrush(QColor(self.colour))
        return painter

    def mark(self) -> Mark | None:
        view, width, height = self.lane.view, self._image.width(), self._image.height()
        inked = np.frombuffer(self._image.constBits(), np.uint32).reshape(height, width)[::-1] != 0
        columns = np.flatnonzero(inked.any(axis=0))
        if not len(columns):
            return None
        left, right = columns[0], columns[-1] + 1
        times = view.start + np.arange(left, right + 1) * (view.span / width)
        frequencies = view.axis.hertz(np.linspace(0, 1, height + 1))
        frequencies[frequencies >= view.axis.nyquist] = math.inf
        boxes = from_cells(inked[:, left:right], times, frequencies)
        return shaped(boxes, Mark(0, 0, channels=(self.lane.channel,)))


class Brush(_Freehand):
    dabs = True

    def __init__(self, press: Press) -> None:
        super().__init__(press)
        self._size = press.marking.values[BRUSH_SIZE]
        with self._ink(self._size) as painter:
            painter.drawPoint(press.point)

    def move(self, point: QPointF) -> None:
        with self._ink(self._size) as painter:
            painter.drawLine(self.point, point)
        super().move(point)

    def paint(self, painter: QPainter) -> None:
        painter.setOpacity(1.3 * FILL_ALPHA / 255)
        painter.drawImage(self.lane.rect.topLeft(), self._image)


class Lasso(_Freehand):
    def __init__(self, press: Press) -> None:
        super().__init__(press)
        self._points = [press.point]

    def move(self, point: QPointF) -> None:
        self._points.append(point)
        super().move(point)

    def paint(self, painter: QPainter) -> None:
        painter.setClipRect(self.lane.rect)
        self.set_colours(painter)
        painter.drawPolygon(self._points, Qt.FillRule.WindingFill)

    def mark(self) -> Mark | None:
        with self._ink(1) as painter:
            painter.drawPolygon(self._points, Qt.FillRule.WindingFill)
        return super().mark()
