"""Moving marks, and resizing one by its edges."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from spectroedit.document.shapes import fitted
from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.gui.timeline.gestures import Gesture
from spectroedit.model.marks import Mark

Edges = Qt.Edge
NO_EDGES = Qt.Edge(0)
_GRIP = 5.0  # pixels
_MOST_GHOSTS = 100


def edges_at(bounds: QRectF, point: QPointF) -> Edges:
    """Return the edges within reach. Inside a thin mark there are none, so that it can be moved."""
    if not bounds.adjusted(-_GRIP, -_GRIP, _GRIP, _GRIP).contains(point):
        return NO_EDGES
    across, down = (min(_GRIP, size / 4) for size in (bounds.width(), bounds.height()))
    edges = NO_EDGES
    for edge, reached in (
        (Edges.LeftEdge, point.x() < bounds.left() + across),
        (Edges.RightEdge, point.x() > bounds.right() - across),
        (Edges.TopEdge, point.y() < bounds.top() + down),
        (Edges.BottomEdge, point.y() > bounds.bottom() - down),
    ):
        if reached:
            edges |= edge
    return edges


def cursor_for(edges: Edges) -> Qt.CursorShape:
    shapes = Qt.CursorShape
    if edges in (Edges.LeftEdge, Edges.RightEdge):
        return shapes.SizeHorCursor
    if edges in (Edges.TopEdge, Edges.BottomEdge):
        return shapes.SizeVerCursor
    falling = edges in (Edges.LeftEdge | Edges.TopEdge, Edges.RightEdge | Edges.BottomEdge)
    return shapes.SizeFDiagCursor if falling else shapes.SizeBDiagCursor


def draw_handles(painter: QPainter, bounds: QRectF) -> None:
    painter.setPen(QColor(theme.BACKGROUND))
    painter.setBrush(QColor(theme.TEXT))
    centre = bounds.center()
    for x, y in (
        (bounds.left() - 2, centre.y()),
        (bounds.right() + 2, centre.y()),
        (centre.x(), bounds.top()),
        (centre.x(), bounds.bottom()),
    ):
        painter.drawRect(QRectF(x - 3, y - 3, 6, 6))


class Reshape(Gesture):
    """Drags the given edges of `marks`, or with none, the marks as a whole."""

    def __init__(
        self,
        lane: Lane,
        point: QPointF,
        marks: Sequence[Mark],
        edges: Edges,
        duration: float,
        finish: Callable[[Mapping[Mark, Mark]], None],
    ) -> None:
        super().__init__(lane, point)
        self._marks, self._edges, self._duration, self._finish = marks, edges, duration, finish
        self._earliest = min(mark.start for mark in marks)
        self._latest = max(mark.end for mark in marks)

    def paint(self, painter: QPainter) -> None:
        if self.point != self.origin:
            painter.setClipRect(self.lane.rect)
            painter.setPen(QPen(QColor(theme.TEXT), 1, Qt.PenStyle.DashLine))
            painter.setBrush(theme.translucent(theme.TEXT, 40))
            for mark in self._marks[:_MOST_GHOSTS]:
                painter.drawRect(self.lane.bounds(self._new_bounds(mark)))

    def release(self) -> None:
        if not self.is_click:
            nyquist = self.lane.view.axis.nyquist
            self._finish({mark: fitted(mark, self._new_bounds(mark), nyquist) for mark in self._marks})

    def _new_bounds(self, mark: Mark) -> Mark:
        lane, axis, shift = self.lane, self.lane.view.axis, self.point - self.origin
        later, higher = shift.x() / lane.rect.width() * lane.view.span, -shift.y() / lane.rect.height()
        bottom, top, lowest, highest = axis.position([mark.low, mark.high, 0, axis.nyquist]).tolist()
        edges = self._edges
        if not edges:  # a moved mark stops at the border and keeps its size
            later = min(max(later, -self._earliest), max(self._duration - self._latest, 0))
            higher = min(max(higher, lowest - bottom), highest - top)
            edges = Edges.LeftEdge | Edges.RightEdge | Edges.TopEdge | Edges.BottomEdge
        times = [
            min(max(time + later * bool(edges & edge), 0), self._duration)
            for time, edge in ((mark.start, Edges.LeftEdge), (mark.end, Edges.RightEdge))
        ]
        band = [
            float(axis.hertz(position + higher)) if edges & edge and higher else hertz
            for hertz, position, edge in (
                (mark.low, bottom, Edges.BottomEdge),
                (mark.high, top, Edges.TopEdge),
            )
        ]
        return Mark(min(times), max(times), min(band), max(band))
