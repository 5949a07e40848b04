"""The corner of a channel's lane: its solo and mute switches, and its name."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from spectroedit.gui import theme
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.model.monitoring import Monitoring

_LEFT, _TOP, _GAP = 4, 8, 3  # pixels; the flags of repairs lie above


def switches(lane: Lane, em: int) -> tuple[QRectF, QRectF]:
    solo = QRectF(lane.rect.x() + _LEFT, lane.rect.y() + _TOP, em, em)
    return solo, solo.translated(em + _GAP, 0)


def switched_at(lane: Lane, point: QPointF, em: int, monitoring: Monitoring) -> Monitoring | None:
    """Return what a click there would make of `monitoring`, if it hits a switch."""
    solo, mute = switches(lane, em)
    if solo.contains(point):
        return monitoring.with_solo_switched(lane.channel)
    return monitoring.with_mute_switched(lane.channel) if mute.contains(point) else None


def draw(painter: QPainter, lane: Lane, name: str, monitoring: Monitoring) -> None:
    metrics = painter.fontMetrics()
    solo, mute = switches(lane, metrics.height())
    for box, letter, is_on, colour in (
        (solo, "S", lane.channel in monitoring.soloed, theme.CAUTION),
        (mute, "M", lane.channel in monitoring.muted, theme.BAD),
    ):
        painter.fillRect(box, QColor(colour if is_on else theme.RAISED))
        painter.setPen(QColor(theme.BACKGROUND if is_on else theme.MUTED))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, letter)
    is_heard = monitoring.hears(lane.channel)
    painter.setPen(QColor(theme.TEXT if is_heard else theme.MUTED))
    painter.drawText(
        mute.topRight() + QPointF(2 * _GAP, metrics.ascent()), name + " (silent)" * (not is_heard)
    )
