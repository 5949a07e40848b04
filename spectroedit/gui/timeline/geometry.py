"""Where the parts of the timeline lie, and the way from pixels to seconds and hertz."""

import math
from dataclasses import dataclass
from functools import lru_cache

from PySide6.QtCore import QPointF, QRect, QRectF, QSize

from spectroedit.gui.timeline.viewport import View
from spectroedit.model.marks import Mark

_WAVEFORM_SHARE = 0.16
_GAP = 3


@dataclass(frozen=True)
class Lane:
    """One channel's spectrogram or waveform on screen."""

    rect: QRect
    channel: int
    view: View

    def x(self, seconds: float) -> float:
        return self.rect.x() + (seconds - self.view.start) / self.view.span * self.rect.width()

    def y(self, hertz: float) -> float:
        return self.rect.y() + (1 - float(self.view.axis.position(hertz))) * self.rect.height()

    def share_of_width(self, x: float) -> float:
        return min(max((x - self.rect.x()) / self.rect.width(), 0.0), 1.0)

    def share_of_height(self, y: float) -> float:
        return min(max(1 - (y - self.rect.y()) / self.rect.height(), 0.0), 1.0)

    def seconds(self, x: float) -> float:
        return self.view.start + self.share_of_width(x) * self.view.span

    def hertz(self, y: float) -> float:
        return float(self.view.axis.hertz(self.share_of_height(y)))

    def bounds(self, mark: Mark) -> QRectF:
        """Return a mark's bounds, cut off a little outside the lane so that deep zooms stay drawable."""
        area = QRectF(self.rect).adjusted(-50, -50, 50, 50)
        left, right = (min(max(self.x(time), area.left()), area.right()) for time in (mark.start, mark.end))
        top, bottom = (min(max(self.y(hz), area.top()), area.bottom()) for hz in (mark.high, mark.low))
        return QRectF(QPointF(left, top), QPointF(right, bottom))

    def mark(self, rect: QRectF) -> Mark:
        """Return the visible part of a rectangle as a mark on this channel."""
        rect = rect.normalized()
        low, high = self.hertz(rect.bottom()), self.hertz(rect.top())
        high = math.inf if high >= self.view.axis.nyquist else high
        return Mark(
            self.seconds(rect.left()), self.seconds(rect.right()), low, high, channels=(self.channel,)
        )

    def near(self, point: QPointF, pixels: float = 3.0) -> Mark:
        return self.mark(QRectF(point.x() - pixels, point.y() - pixels, 2 * pixels, 2 * pixels))


@dataclass(frozen=True)
class Layout:
    ruler: QRect
    waveforms: tuple[Lane, ...]
    spectrograms: tuple[Lane, ...]
    colour_bar: QRect | None

    @property
    def plot(self) -> QRect:
        return self.ruler.united(self.spectrograms[-1].rect)

    def lane_nearest(self, y: float) -> Lane:
        lanes = (*self.waveforms, *self.spectrograms)
        return min(lanes, key=lambda lane: max(lane.rect.top() - y, y - lane.rect.bottom()))


def gutters(em: int) -> tuple[int, int]:
    """Return the widths left and right of the lanes, for text `em` pixels high."""
    return round(3.3 * em), round(4.4 * em)


@lru_cache(maxsize=16)
def lay_out(size: QSize, view: View, channels: tuple[int, ...], em: int, *, compact: bool = False) -> Layout:
    """A compact layout has neither waveforms nor a colour bar."""
    left, right = gutters(em)
    width = max(size.width() - left - (_GAP if compact else right), 1)
    ruler = QRect(left, 0, width, round(1.4 * em))

    def stack(top: int, height: int) -> tuple[Lane, ...]:
        pitch = max(height // len(channels), _GAP + 1)
        return tuple(
            Lane(QRect(left, top + index * pitch, width, pitch - _GAP), channel, view)
            for index, channel in enumerate(channels)
        )

    waveform_height = 0 if compact else round(_WAVEFORM_SHARE * size.height())
    top = ruler.height() + waveform_height
    spectrograms = stack(top, size.height() - top)
    if compact:
        return Layout(ruler, (), spectrograms, None)
    colour_bar = QRect(left + width + em // 2, top, round(0.7 * em), size.height() - top - _GAP)
    return Layout(ruler, stack(ruler.height(), waveform_height), spectrograms, colour_bar)
