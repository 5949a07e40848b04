"""A strip of the whole recording, with its marks and the part that is on screen."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from spectroedit.gui import theme
from spectroedit.gui.timeline.colours import coloured
from spectroedit.gui.timeline.geometry import gutters
from spectroedit.gui.timeline.layers import Layer
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.gui.worker import Worker
from spectroedit.model.arrays import Bools, Floats
from spectroedit.model.audio import Audio
from spectroedit.picture.raster import envelope

_HEIGHT = 26
_ENVELOPE_POINTS = 500


def _edges(height: int) -> Bools:
    """The rows in which a mark shows even where the waveform is loud."""
    return np.abs(np.linspace(-1, 1, height))[:, None] > 0.6


class Overview(QWidget):
    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._viewport = viewport
        self._envelope: Floats = np.zeros(1)
        self._layers: tuple[Layer, ...] = ()
        self._image: QImage | None = None
        self._grip = 0.0  # seconds from the view's start to the pointer
        self.setAccessibleName("Overview")
        self.setToolTip("The whole recording. Click or drag to move the view.")
        self.setFixedHeight(_HEIGHT + 6)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        viewport.changed.connect(self.update)

    def clear(self) -> None:
        self._show_envelope(np.zeros(1))

    def show_audio(self, audio: Audio) -> None:
        # The timeline reports a file that cannot be read.
        Worker(
            self,
            lambda _: envelope(audio, _ENVELOPE_POINTS),
            on_done=self._show_envelope,
            on_error=lambda _: None,
        )

    def show_layers(self, layers: tuple[Layer, ...]) -> None:
        self._layers, self._image = layers, None
        self.update()

    def _show_envelope(self, peaks: Floats) -> None:
        self._envelope, self._image = peaks / max(peaks.max(), 1e-9), None
        self.update()

    def _strip(self) -> QRectF:
        left, right = gutters(self.fontMetrics().height())
        return QRectF(left, 3, max(self.width() - left - right, 1), _HEIGHT)

    def _seconds(self, event: QMouseEvent) -> float:
        return (event.position().x() - self._strip().x()) / self._strip().width() * self._viewport.duration

    def mousePressEvent(self, event: QMouseEvent) -> None:
        view, seconds = self._viewport.view, self._seconds(event)
        self._grip = seconds - view.start if view.start <= seconds <= view.end else view.span / 2
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._viewport.show_time(self._seconds(event) - self._grip, self._viewport.view.span)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._viewport.scroll(-(event.angleDelta().x() + event.angleDelta().y()) / 1200)

    def paintEvent(self, event: QPaintEvent) -> None:
        strip, view, ratio = self._strip(), self._viewport.view, self.devicePixelRatioF()
        width = round(strip.width() * ratio)
        if self._image is None or self._image.width() != width:
            self._image = self._draw(width, round(_HEIGHT * ratio), round(ratio))
        scale = strip.width() / self._viewport.duration
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
            painter.drawImage(strip, self._image)
            painter.setPen(QColor(theme.MUTED))
            painter.setBrush(theme.translucent(theme.TEXT, 24))
            painter.drawRect(
                QRectF(strip.x() + view.start * scale, 2, max(view.span * scale, 3), _HEIGHT + 1)
            )

    def _draw(self, width: int, height: int, reach: int) -> QImage:
        peaks = self._envelope[np.arange(width) * len(self._envelope) // width]
        pixels = (np.abs(np.linspace(-1, 1, height))[:, None] < peaks).astype(np.uint8)
        for index, layer in enumerate(self._layers, start=2):
            spans = (layer.boxes(None)[:, :2] / self._viewport.duration * width).astype(int) + np.array(
                [0, reach + 1]
            )
            opened, closed = (
                np.bincount(side, minlength=width + 1)[:width] for side in np.minimum(spans, width).T
            )
            rows = pixels[: height // 4 if layer.flags else height]
            rows[(np.cumsum(opened - closed) > 0) & (layer.flags | (rows != 1) | _edges(len(rows)))] = index
        shades = (theme.PANEL, theme.DISABLED, *(layer.colour for layer in self._layers))
        return coloured(pixels, tuple(QColor(shade).rgb() for shade in shades))
