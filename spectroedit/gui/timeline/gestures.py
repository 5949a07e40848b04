"""What a drag does between press and release."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.model.boxes import from_cells
from spectroedit.model.marks import Mark, shaped

_DAB = 4.0  # pixels; the size of a mark made by a click with no drag
_FILL_ALPHA = 90

Finish = Callable[[Mark], None]


class Gesture:
    """The lane is the one at the press, so a view that moves meanwhile cannot bend the stroke."""

    def __init__(self, lane: Lane, point: QPointF) -> None:
        self.lane, self.origin, self.point = lane, point, point

    def move(self, point: QPointF) -> None:
        self.point = point

    def paint(self, painter: QPainter) -> None:
        pass

    def release(self) -> None:
        pass


class Box(Gesture):
    """A rectangle, which may span all frequencies (over the whole `column`) or all the time in view."""

    def __init__(
        self,
        lane: Lane,
        point: QPointF,
        finish: Finish,
        colour: str,
        *,
        column: QRect | None = None,
        band: bool = False,
    ) -> None:
        super().__init__(lane, point)
        self._finish, self._colour, self._column, self._band = finish, colour, column, band

    def _rect(self) -> QRectF:
        rect, area = QRectF(self.origin, self.point).normalized(), QRectF(self._column or self.lane.rect)
        dx, dy = (_DAB / 2 if size < 1 else 0 for size in (rect.width(), rect.height()))
        rect.adjust(-dx, -dy, dx, dy)
        if self._column:
            rect.setCoords(rect.left(), area.top(), rect.right(), area.bottom())
        if self._band:
            rect.setCoords(area.left(), rect.top(), area.right(), rect.bottom())
        return rect.intersected(area)

    def paint(self, painter: QPainter) -> None:
        painter.setPen(QColor(self._colour))
        painter.setBrush(theme.translucent(self._colour, _FILL_ALPHA))
        painter.drawRect(self._rect())

    def release(self) -> None:
        if not self._rect().isEmpty():
            mark = self.lane.mark(self._rect())
            self._finish(replace(mark, low=0.0, high=math.inf) if self._column else mark)


class _Freehand(Gesture):
    """A shape that is inked on to a sheet the size of the lane, and read off it at the end."""

    def __init__(self, lane: Lane, point: QPointF, finish: Finish, colour: str) -> None:
        super().__init__(lane, point)
        self._finish, self._colour = finish, colour
        self._sheet = QImage(lane.rect.size(), QImage.Format.Format_ARGB32_Premultiplied)
        self._sheet.fill(0)

    def _ink(self, width: float) -> QPainter:
        painter = QPainter(self._sheet)
        painter.translate(-self.lane.rect.topLeft())
        painter.setPen(QPen(QColor(self._colour), width, c=Qt.PenCapStyle.RoundCap))
        painter.setBrush(QColor(self._colour))
        return painter

    def release(self) -> None:
        view, width, height = self.lane.view, self._sheet.width(), self._sheet.height()
        inked = np.frombuffer(self._sheet.constBits(), np.uint32).reshape(height, width)[::-1] != 0
        columns = np.flatnonzero(inked.any(axis=0))
        if len(columns):
            left, right = columns[0], columns[-1] + 1
            times = view.start + np.arange(left, right + 1) * (view.span / width)
            frequencies = view.axis.hertz(np.linspace(0, 1, height + 1))
            frequencies[frequencies >= view.axis.nyquist] = math.inf
            boxes = from_cells(inked[:, left:right], times, frequencies)
            self._finish(shaped(boxes, Mark(0, 0, channels=(self.lane.channel,))))


class Brush(_Freehand):
    def __init__(self, lane: Lane, point: QPointF, finish: Finish, colour: str, size: int) -> None:
        super().__init__(lane, point, finish, colour)
        self._size = size
        with self._ink(size) as painter:
            painter.drawPoint(point)

    def move(self, point: QPointF) -> None:
        with self._ink(self._size) as painter:
            painter.drawLine(self.point, point)
        super().move(point)

    def paint(self, painter: QPainter) -> None:
        painter.setOpacity(1.3 * _FILL_ALPHA / 255)
        painter.drawImage(self.lane.rect.topLeft(), self._sheet)


class Lasso(_Freehand):
    def __init__(self, lane: Lane, point: QPointF, finish: Finish, colour: str) -> None:
        super().__init__(lane, point, finish, colour)
        self._points = [point]

    def move(self, point: QPointF) -> None:
        self._points.append(point)

    def paint(self, painter: QPainter) -> None:
        painter.setClipRect(self.lane.rect)
        painter.setPen(QColor(self._colour))
        painter.setBrush(theme.translucent(self._colour, _FILL_ALPHA))
        painter.drawPolygon(self._points, Qt.FillRule.WindingFill)

    def release(self) -> None:
        with self._ink(1) as painter:
            painter.drawPolygon(self._points, Qt.FillRule.WindingFill)
            if all((point - self.origin).manhattanLength() < _DAB for point in self._points):
                painter.drawEllipse(self.origin, _DAB / 2, _DAB / 2)
        super().release()


class Pan(Gesture):
    def __init__(self, lane: Lane, point: QPointF, viewport: Viewport) -> None:
        super().__init__(lane, point)
        self._viewport = viewport

    def move(self, point: QPointF) -> None:
        shift, rect = point - self.point, self.lane.rect
        self._viewport.scroll(-shift.x() / rect.width())
        self._viewport.show_band(shift.y() / rect.height(), 1 + shift.y() / rect.height())
        super().move(point)


class Seek(Gesture):
    """A click on the ruler gives a time, and a drag gives a stretch to play."""

    def __init__(
        self, lane: Lane, point: QPointF, ruler: QRect, finish: Callable[[float, float], None]
    ) -> None:
        super().__init__(lane, point)
        self._ruler, self._finish = ruler, finish

    def paint(self, painter: QPainter) -> None:
        rect = QRectF(self.origin.x(), 0, self.point.x() - self.origin.x(), self._ruler.height())
        painter.fillRect(rect.normalized(), theme.translucent(theme.TEXT, 50))

    def release(self) -> None:
        dragged = abs(self.point.x() - self.origin.x()) >= _DAB
        xs = sorted((self.origin.x(), self.point.x() if dragged else self.origin.x()))
        self._finish(self.lane.seconds(xs[0]), self.lane.seconds(xs[1]))
