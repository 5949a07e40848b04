"""What a simulated loss adds to the picture: the STFT's grid, and each gap's number and SNR."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.model.marks import Mark
from spectroedit.processors.cell_grid import CellGrid

_LEAST_PITCH = 10  # pixels; closer lines would hide the picture
_LINE_ALPHA = 190
_TAG_SIZE = 1.2

Tag = tuple[Mark, int, str]  # a gap, its number, and its figure


def grid_lines(lane: Lane, grid: CellGrid) -> tuple[list[float], list[float]]:
    """Return the x of each border between columns and the y of each between bins, where there is room."""
    view, (seconds, hertz), xs = lane.view, grid.steps[1:3].tolist(), []
    (first, lowest), (last, highest) = (
        grid.cell_at(view.start, view.axis.low),
        grid.cell_at(view.end, view.axis.high),
    )
    if seconds / view.span * lane.rect.width() >= _LEAST_PITCH:
        xs = [lane.x((column + 0.5) * seconds) for column in range(first, last)]
    # On a warped axis only the lower bins may have room.
    shares = view.axis.position((np.arange(lowest, highest) + 0.5) * hertz)
    ys = lane.rect.y() + (1 - shares) * lane.rect.height()
    roomy = np.abs(np.gradient(ys)) >= _LEAST_PITCH if len(ys) > 1 else np.ones(len(ys), bool)
    return xs, ys[roomy].tolist()


def draw_grid(painter: QPainter, lane: Lane, grid: CellGrid) -> None:
    rect, (xs, ys) = QRectF(lane.rect), grid_lines(lane, grid)
    if xs:  # rows alone would only stripe a wide view
        painter.setPen(theme.translucent(theme.DISABLED, _LINE_ALPHA))  # a grey that shows on any level
        painter.drawLines([QLineF(x, rect.top(), x, rect.bottom()) for x in xs])
        painter.drawLines([QLineF(rect.left(), y, rect.right(), y) for y in ys])


def draw_tags(painter: QPainter, lane: Lane, tags: Sequence[Tag]) -> None:
    """A tag that would cover the one before it is left out."""
    painter.save()
    font = painter.font()
    font.setPointSizeF(font.pointSizeF() * _TAG_SIZE)
    font.setBold(True)
    painter.setFont(font)
    metrics, reached, rect = painter.fontMetrics(), -np.inf, QRectF(lane.rect)
    for mark, number, figure in tags:
        if mark.end < lane.view.start or mark.start > lane.view.end:
            continue
        text = f"{number}: {figure}" if figure else str(number)
        width = metrics.horizontalAdvance(text) + metrics.height() / 2
        left = min(max(lane.x((mark.start + mark.end) / 2) - width / 2, rect.left()), rect.right() - width)
        if left >= reached:
            tag, reached = QRectF(left, rect.top() + 8, width, metrics.height() * 1.1), left + width
            painter.fillRect(tag, theme.translucent(theme.BACKGROUND, 225))
            painter.setPen(QColor(theme.gap_colour(number)))
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)
    painter.restore()
