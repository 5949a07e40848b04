"""The flags of cues and regions over the waveform, which can be dragged."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Lane, Layout
from spectroedit.gui.timeline.gestures import Gesture
from spectroedit.gui.timeline.stretches import draw_selection
from spectroedit.model.marks import Mark

_MOST_DRAWN = 200  # more would be a wall of lines, and cost a frame
_LONGEST_LABEL = 32
_PADDING = 3


class CueFlags:
    def __init__(self, cues: tuple[Mark, ...] = (), current: Mark | None = None) -> None:
        self._cues, self._current = cues, current
        self._starts, self._ends = np.array([(cue.start, cue.end) for cue in cues]).reshape(-1, 2).T
        self._drawn: list[tuple[QRectF, Mark]] = []

    def at(self, point: QPointF) -> Mark | None:
        return next((cue for flag, cue in reversed(self._drawn) if flag.contains(point)), None)

    def draw(self, painter: QPainter, layout: Layout) -> None:
        if not self._cues:
            return
        lane, metrics = layout.spectrograms[0], painter.fontMetrics()
        in_view = np.flatnonzero((self._starts <= lane.view.end) & (self._ends >= lane.view.start))
        shown = [self._cues[index] for index in in_view[:: 1 + len(in_view) // _MOST_DRAWN].tolist()]
        top, bottom = layout.ruler.height(), lane.rect.top() - 1
        flags = self._drawn = []
        painter.save()
        painter.setClipRect(layout.plot)
        for cue in shown:
            bounds = lane.bounds(cue)
            area = QRectF(bounds.x(), top, bounds.width(), bottom - top)
            painter.fillRect(area, theme.translucent(theme.CUE, 70 if cue == self._current else 35))
            for x in {area.left(), area.right()}:
                painter.fillRect(QRectF(x, top, 1, area.height()), QColor(theme.CUE))
            left = max(area.left(), lane.rect.left())
            if cue == self._current or not flags or left >= flags[-1][0].right():
                width = metrics.horizontalAdvance(cue.label[:_LONGEST_LABEL]) + 2 * _PADDING
                flags.append((QRectF(left, top, width, metrics.height()), cue))
        painter.setPen(QColor(theme.BACKGROUND))
        for flag, cue in flags:  # last, so that no line runs through a label
            painter.fillRect(flag, QColor(theme.TEXT if cue == self._current else theme.CUE))
            painter.drawText(flag.topLeft() + QPointF(_PADDING, metrics.ascent()), cue.label[:_LONGEST_LABEL])
        painter.restore()


class CueDrag(Gesture):
    def __init__(
        self, lane: Lane, point: QPointF, layout: Layout, cue: Mark, finish: Callable[[Mark, float], None]
    ) -> None:
        super().__init__(lane, point)
        self._layout, self._cue, self._finish = layout, cue, finish

    def paint(self, painter: QPainter) -> None:
        moved = Mark(self._cue.start + self._shift(), self._cue.end + self._shift())
        draw_selection(painter, self._layout, moved, is_stretch=True)

    def release(self) -> None:
        self._finish(self._cue, self._shift())

    def _shift(self) -> float:
        shift = self.lane.seconds(self.point.x()) - self.lane.seconds(self.origin.x())
        return 0.0 if self.is_click else max(shift, -self._cue.start)
