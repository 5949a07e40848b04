"""Draws the selected time and the previewed stretch."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Layout
from spectroedit.model.marks import Mark

_PADDING = 4


def draw_selection(painter: QPainter, layout: Layout, selected: Mark, *, is_stretch: bool) -> None:
    """Marks and repairs have outlines of their own on the spectrogram, so they only tint the waveform."""
    area = _area(layout, selected)
    if not is_stretch:
        area.setBottom(layout.spectrograms[0].rect.top() - 1)
    painter.save()
    painter.setClipRect(layout.plot)
    painter.fillRect(area, theme.translucent(theme.TEXT, 48))
    for x in (area.left(), area.right()):
        painter.fillRect(QRectF(x, area.top(), 1, area.height()), theme.translucent(theme.TEXT, 200))
    painter.restore()


def draw_preview(painter: QPainter, layout: Layout, stretch: Mark) -> None:
    area, metrics = _area(layout, stretch), painter.fontMetrics()
    area.setTop(layout.ruler.height())
    corner = QPointF(max(area.left(), layout.plot.left()), layout.spectrograms[0].rect.top())
    tag = QRectF(
        corner.x(), corner.y(), metrics.horizontalAdvance("Preview") + 2 * _PADDING, metrics.height()
    )
    painter.save()
    painter.setClipRect(layout.plot)
    painter.setPen(QPen(QColor(theme.CAUTION), 1, Qt.PenStyle.DashLine))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(area.adjusted(0, 0, -1, -1))
    painter.fillRect(tag, QColor(theme.CAUTION))
    painter.setPen(QColor(theme.BACKGROUND))
    painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, "Preview")
    painter.restore()


def _area(layout: Layout, mark: Mark) -> QRectF:
    bounds = layout.spectrograms[0].bounds(mark)
    return QRectF(bounds.x(), 0, bounds.width(), layout.plot.height())
