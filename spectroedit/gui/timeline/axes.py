"""Draws the time ruler, the frequency and amplitude axes, and the colour bar."""

import math
from functools import lru_cache

from PySide6.QtCore import QLineF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from spectroedit.gui import theme
from spectroedit.gui.quantities import multiples, round_step, short_hertz
from spectroedit.gui.timebase import Timebase
from spectroedit.gui.timeline.colours import gradient_image
from spectroedit.gui.timeline.geometry import Lane
from spectroedit.gui.timeline.viewport import Look
from spectroedit.picture.scales import FrequencyAxis

_TICK = 4
_LEVEL_STEP_DB = 6
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


def draw_ruler(painter: QPainter, ruler: QRect, lane: Lane, timebase: Timebase) -> None:
    view = lane.view
    widest = painter.fontMetrics().horizontalAdvance(timebase.text(view.end, fine=view.span < 0.5)) * 1.4
    bottom = ruler.y() + ruler.height()
    painter.setPen(QColor(theme.MUTED))
    for seconds, text in timebase.ticks(view.start, view.end, view.span * widest / ruler.width()):
        x = round(lane.x(seconds))
        painter.drawLine(x, bottom - 2 * _TICK, x, bottom - 1)
        if x + _TICK + painter.fontMetrics().horizontalAdvance(text) < painter.window().width():
            painter.drawText(QRectF(x + _TICK, ruler.y(), widest, ruler.height()), _LEFT, text)


@lru_cache(maxsize=16)
def frequency_ticks(axis: FrequencyAxis, room: float) -> tuple[tuple[float, str], ...]:
    """Return (position, text) for round frequencies at least `room` of the height apart."""
    candidates: list[float] = []
    if axis.scale != "linear" and axis.high > 4 * axis.low:
        candidates = [digit * 10.0**power for digit in (1, 5, 2, 3, 7, 1.5) for power in range(5, 0, -1)]
    else:
        candidates = multiples(round_step((axis.high - axis.low) * room * 1.3), axis.low, axis.high)
    ticks: list[tuple[float, str]] = []
    for hertz in candidates:
        position = float(axis.position(hertz))
        if axis.low <= hertz <= axis.high and all(abs(position - other) >= room for other, _ in ticks):
            ticks.append((position, short_hertz(hertz)))
    return tuple(ticks)


def draw_frequency_axis(painter: QPainter, lane: Lane) -> None:
    em, rect = painter.fontMetrics().height(), lane.rect
    ticks = frequency_ticks(lane.view.axis, min(1.5 * em / rect.height(), 0.5))
    _draw_scale(painter, rect, [(at, text) for at, text in ticks if at * rect.height() > 1.3 * em], "Hz")


def amplitude_ticks(gain: float, room: float) -> list[tuple[float, str]]:
    """Return (position, text) for round levels in dBFS, on both sides of the centre and `room` apart."""
    top = -20 * math.log10(gain)
    ticks = [(0.5, "−∞")]
    for level in sorted(multiples(_LEVEL_STEP_DB / 2, top - 30, top + 0.01), key=_roundest_first):
        height = 10 ** ((level - top) / 20) / 2
        if all(abs(0.5 + height - other) >= room for other, _ in ticks):
            ticks += [(0.5 + side * height, f"{level:zg}".replace("-", "−")) for side in (1, -1)]
    return ticks


def _roundest_first(level: float) -> tuple[float, float]:
    return level % _LEVEL_STEP_DB, -level


def draw_amplitude_axis(painter: QPainter, lane: Lane) -> None:
    """The foot of the lane holds the unit."""
    em, rect = painter.fontMetrics().height(), lane.rect
    if rect.height() >= 2 * em:
        ticks = amplitude_ticks(lane.view.gain, 1.3 * em / rect.height())
        _draw_scale(painter, rect, [tick for tick in ticks if tick[0] * rect.height() > 1.3 * em], "dBFS")


def draw_colour_bar(painter: QPainter, rect: QRect, look: Look) -> None:
    painter.drawImage(rect, gradient_image(look.colour_map))
    em, extent = painter.fontMetrics().height(), look.ceiling_db - look.floor_db
    levels = multiples(round_step(extent * 2 * em / max(rect.height(), 1)), look.floor_db, look.ceiling_db)
    ticks = [((level - look.floor_db) / extent, f"{level:zg}".replace("-", "−")) for level in levels]
    _draw_scale(
        painter, rect, [tick for tick in ticks if tick[0] * rect.height() > 1.3 * em], "dB", right=True
    )


def _draw_scale(
    painter: QPainter, rect: QRect, ticks: list[tuple[float, str]], unit: str, *, right: bool = False
) -> None:
    """Draw ticks beside `rect`, with the unit at the foot."""
    em, bottom = painter.fontMetrics().height(), rect.y() + rect.height()
    edge = rect.x() + rect.width() if right else rect.x() - _TICK
    text_x, alignment = (edge + _TICK + 2, _LEFT) if right else (edge - 2 - 4 * em, _RIGHT)
    painter.setPen(QColor(theme.MUTED))
    for position, text in ticks:
        y = round(bottom - position * rect.height())
        painter.drawLine(QLineF(edge, y, edge + _TICK - 1, y))
        painter.drawText(QRectF(text_x, max(y - em / 2, rect.y()), 4 * em, em), alignment, text)
    painter.drawText(QRectF(text_x, bottom - em, 4 * em, em), alignment, unit)
