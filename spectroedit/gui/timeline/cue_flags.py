"""Draws a file's own cues and regions over the waveform."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Layout
from spectroedit.model.marks import Mark

_MOST_DRAWN = 200  # more would be a wall of lines, and cost a frame
_LONGEST_LABEL = 32
_PADDING = 3


class CueFlags:
    def __init__(self, cues: tuple[Mark, ...] = (), current: Mark | None = None) -> None:
        self._cues, self._current = cues, current
        self._starts, self._ends = np.array([(cue.start, cue.end) for cue in cues]).reshape(-1, 2).T

    def draw(self, painter: QPainter, layout: Layout) -> None:
        if not self._cues:
            return
        lane, metrics = layout.spectrograms[0], painter.fontMetrics()
        in_view = np.flatnonzero((self._starts <= lane.view.end) & (self._ends >= lane.view.start))
        shown = [self._cues[index] for index in in_view[:: 1 + len(in_view) // _MOST_DRAWN].tolist()]
        top, bottom = layout.ruler.height(), lane.rect.top() - 1
        flags: list[tuple[QRectF, Mark]] = []
        painter.save()
        painter.setClipRect(layout.plot)
        for cue in shown:
            bounds = lane.bounds(cue)
            area = QRectF(bounds.x(), top, bounds.width(), bottom - top)
            painter.fillRect(area, theme.translucent(theme.CUE, 70 if cue is self._current else 35))
            for x in {area.left(), area.right()}:
                painter.fillRect(QRectF(x, top, 1, area.height()), QColor(theme.CUE))
            left = max(area.left(), lane.rect.left())
            if cue is self._current or not flags or left >= flags[-1][0].right():
                width = metrics.horizontalAdvance(cue.label[:_LONGEST_LABEL]) + 2 * _PADDING
                flags.append((QRectF(left, top, width, metrics.height()), cue))
        painter.setPen(QColor(theme.BACKGROUND))
        for flag, cue in flags:  # last, so that no line runs through a label
            painter.fillRect(flag, QColor(theme.TEXT if cue is self._current else theme.CUE))
            painter.drawText(flag.topLeft() + QPointF(_PADDING, metrics.ascent()), cue.label[:_LONGEST_LABEL])
        painter.restore()
