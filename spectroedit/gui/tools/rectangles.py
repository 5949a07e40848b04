"""The tools that drag out a rectangle."""

import math
from dataclasses import replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from spectroedit.gui.timeline.gestures import DAB, Stroke
from spectroedit.model.marks import Mark


class Rectangle(Stroke):
    def dragged(self) -> QRectF:
        rect = QRectF(self.origin, self.point).normalized()
        dx, dy = (DAB / 2 if size < 1 else 0 for size in (rect.width(), rect.height()))
        return rect.adjusted(-dx, -dy, dx, dy)

    def rect(self) -> QRectF:
        return self.dragged().intersected(QRectF(self.lane.rect))

    def paint(self, painter: QPainter) -> None:
        self.set_colours(painter)
        painter.drawRect(self.rect())

    def mark(self) -> Mark | None:
        return None if self.rect().isEmpty() else self.lane.mark(self.rect())


class Band(Rectangle):
    """Spans all the time in view."""

    def rect(self) -> QRectF:
        dragged, lane = self.dragged(), QRectF(self.lane.rect)
        return QRectF(lane.x(), dragged.y(), lane.width(), dragged.height()).intersected(lane)


class Time(Rectangle):
    """Spans all frequencies, and is drawn over every lane."""

    def rect(self) -> QRectF:
        dragged, layout = self.dragged(), self.press.layout
        lanes = QRectF(layout.plot.adjusted(0, layout.ruler.height(), 0, 0))
        return QRectF(dragged.x(), lanes.y(), dragged.width(), lanes.height()).intersected(lanes)

    def mark(self) -> Mark | None:
        mark = super().mark()
        return mark and replace(mark, low=0.0, high=math.inf)
