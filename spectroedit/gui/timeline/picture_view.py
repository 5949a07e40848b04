"""A widget that shows one version of a recording, and zooms and pans.

The picture is drawn on another thread. Until it arrives, the last one is stretched to the new view,
so a frame costs this thread little more than a copy.
"""

import math
import time

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QRegion, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from spectroedit.document.versions import Version
from spectroedit.gui import theme
from spectroedit.gui.timeline import axes
from spectroedit.gui.timeline.colours import level_colours
from spectroedit.gui.timeline.drawing import Picture, Request
from spectroedit.gui.timeline.geometry import Lane, Layout, lay_out
from spectroedit.gui.timeline.layers import Layer
from spectroedit.gui.timeline.renderer import Renderer
from spectroedit.gui.timeline.viewport import Viewport
from spectroedit.picture.raster import Canvas, auto_window

_MARGIN = 96  # pixels drawn beyond each side, for the first moments of a pan
_ZOOM_PER_NOTCH = 1.3
_SCROLL_PER_NOTCH = 0.1
_MOTION_SECONDS = 0.1  # without a change, after which the view counts as resting
_CACHE_BYTES, _COMPACT_CACHE_BYTES = 96 * 2**20, 16 * 2**20


class PictureView(QWidget):
    picture_changed = Signal()
    failed = Signal(object)

    def __init__(self, viewport: Viewport, *, compact: bool = False) -> None:
        super().__init__()
        self.viewport, self._compact = viewport, compact
        self.picture: Picture | None = None
        self._version: Version | None = None
        self._layers: tuple[Layer, ...] = ()
        self._request: Request | None = None
        self._playhead: float | None = None
        self._renderer = Renderer(self, _COMPACT_CACHE_BYTES if compact else _CACHE_BYTES)
        self._renderer.drawn.connect(self._receive)
        self._renderer.failed.connect(self.failed)
        # Several changes in one turn of the event loop make one request.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._ask_for_picture)
        self._moved_at = -math.inf
        self._scales: tuple[object, ...] = ()  # what the axes beside the picture show
        viewport.changed.connect(self._follow_view)
        self.setAccessibleName("Spectrogram")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(200, 90)

    @property
    def lanes(self) -> Layout:
        port = self.viewport
        return lay_out(
            self.size(), port.view, port.channels, self.fontMetrics().height(), compact=self._compact
        )

    @property
    def fft_size(self) -> int:
        port = self.viewport
        return port.look.window or auto_window(
            port.view.span * port.rate / self.lanes.ruler.width(), port.rate
        )

    @property
    def request(self) -> Request | None:
        """What the picture is drawn from."""
        return self._request

    @property
    def is_current(self) -> bool:
        """Whether the picture shows the present view, if perhaps not sharply yet."""
        return (
            not self._soon.isActive() and self.picture is not None and self.picture.request is self._request
        )

    @property
    def is_moving(self) -> bool:
        return time.monotonic() - self._moved_at < _MOTION_SECONDS

    def show_version(self, version: Version) -> None:
        if version is not self._version:
            self._version = version
            self._soon.start()

    def show_layers(self, layers: tuple[Layer, ...]) -> None:
        self._layers = layers
        self._soon.start()

    def show_playhead(self, seconds: float | None) -> None:
        lane = self.lanes.spectrograms[0]
        for each in (self._playhead, seconds):
            if each is not None and lane.view.start <= each <= lane.view.end:
                self.update(round(lane.x(each)) - 7, 0, 15, self.height())
        self._playhead = seconds

    def clear(self) -> None:
        """Stop drawing, and forget the recording."""
        self._soon.stop()
        self._renderer.stop()
        self._version = self._request = self.picture = None
        self.update()

    def note_motion(self) -> None:
        self._moved_at = time.monotonic()

    def _follow_view(self) -> None:
        port, before = self.viewport, self._scales
        self._scales = port.view.axis, port.view.gain, port.look
        self.note_motion()
        self._soon.start()
        if self._scales == before:
            layout = self.lanes
            self.update(QRegion(layout.plot).united(QRect(0, 0, self.width(), layout.ruler.height())))
        else:
            self.update()

    def _refresh(self) -> None:
        self._soon.start()
        self.update()

    def _ask_for_picture(self) -> None:
        if self._version is None or not self.isVisible():
            return
        port, layout, ratio = self.viewport, self.lanes, self.devicePixelRatioF()
        view, look, rect = port.view, port.look, layout.spectrograms[0].rect
        width = rect.width() * ratio
        pixels_per_second = width / view.span
        # Pixels count from the recording's start, so that a pan does not make the picture shimmer.
        left = view.start * pixels_per_second
        first = max(int(left) - _MARGIN, 0)
        stop = math.ceil(min(left + width + _MARGIN, port.duration * pixels_per_second))
        size = max(stop - first, 1), max(round(rect.height() * ratio), 1)
        canvas = Canvas(
            first, *size, port.rate / pixels_per_second, port.rate, view.axis, self.fft_size, port.channels
        )
        colours = level_colours(look.colour_map, look.floor_db, look.ceiling_db)
        waveform_height = round(layout.waveforms[0].rect.height() * ratio) if layout.waveforms else 0
        self._request = Request(
            self._version, canvas, colours, self._layers, waveform_height, view.gain, ratio
        )
        self._renderer.request(self._request)

    def _receive(self, picture: Picture) -> None:
        if self._request is not None:  # or it is a straggler from before `clear`
            is_first, self.picture = self.picture is None, picture
            self.update(self.rect() if is_first else self.lanes.plot)
            self.picture_changed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.FontChange, QEvent.Type.DevicePixelRatioChange):
            self._refresh()
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        layout, point, keys = self.lanes, event.position(), event.modifiers()
        lane = min(layout.spectrograms, key=lambda lane: abs(lane.rect.center().y() - point.y()))
        sideways, notches = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        on_axis, on_waveform = point.x() < lane.rect.x(), point.y() < layout.spectrograms[0].rect.y()
        vertical = on_axis or bool(keys & Qt.KeyboardModifier.ControlModifier)
        if keys & Qt.KeyboardModifier.ShiftModifier or abs(sideways) > abs(notches):
            distance = (notches + sideways) * _SCROLL_PER_NOTCH
            if vertical:
                self.viewport.show_band(distance, 1 + distance)
            else:
                self.viewport.scroll(-distance)
        elif vertical and on_waveform:
            self.viewport.amplify(_ZOOM_PER_NOTCH**notches)
        elif vertical:
            self.viewport.zoom_band(_ZOOM_PER_NOTCH**notches, lane.share_of_height(point.y()))
        else:
            self.viewport.zoom_time(_ZOOM_PER_NOTCH**notches, lane.share_of_width(point.x()))

    def paintEvent(self, event: QPaintEvent) -> None:
        layout = self.lanes
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(theme.BACKGROUND))
            if self._version is None:
                return
            if self.picture and self.picture.request.canvas.channels == self.viewport.channels:
                canvas = self.picture.request.canvas
                for lane, image in zip(layout.spectrograms, self.picture.spectrograms, strict=True):
                    _draw_stretched(painter, lane, image, canvas, follows_band=True)
                for lane, image in zip(layout.waveforms, self.picture.waveforms, strict=False):
                    _draw_stretched(painter, lane, image, canvas, follows_band=False)
            self._draw_axes(painter, layout, event.region())
            self.paint_over(painter, layout)
            self._draw_playhead(painter, layout)

    def paint_over(self, painter: QPainter, layout: Layout) -> None:
        """Draw what lies between the picture and the playhead."""

    def _draw_axes(self, painter: QPainter, layout: Layout, dirty: QRegion) -> None:
        plot = layout.plot
        top, height = layout.ruler.height(), self.height()
        if dirty.boundingRect().top() < top:
            axes.draw_ruler(painter, layout.ruler, layout.spectrograms[0], self.viewport.timebase)
        if dirty.intersects(QRect(0, top, plot.left(), height)):
            for lane in layout.spectrograms:
                axes.draw_frequency_axis(painter, lane)
            for lane in layout.waveforms:
                axes.draw_amplitude_axis(painter, lane)
        if layout.colour_bar and dirty.intersects(QRect(plot.right() + 1, top, self.width(), height)):
            axes.draw_colour_bar(painter, layout.colour_bar, self.viewport.look)

    def _draw_playhead(self, painter: QPainter, layout: Layout) -> None:
        lane = layout.spectrograms[0]
        if self._playhead is not None and lane.view.start <= self._playhead <= lane.view.end:
            x, top = round(lane.x(self._playhead)), layout.ruler.height()
            painter.setPen(QColor(theme.TEXT))
            painter.setBrush(QColor(theme.TEXT))
            painter.drawLine(x, top, x, layout.plot.bottom())
            painter.drawPolygon([QPointF(x - 5, top - 7), QPointF(x + 5, top - 7), QPointF(x, top)])


def _draw_stretched(
    painter: QPainter, lane: Lane, image: QImage, canvas: Canvas, *, follows_band: bool
) -> None:
    """Draw the part of `image` that the lane's view shares with it."""
    view, target, source = lane.view, QRectF(lane.rect), QRectF(image.rect())
    start, end = max(view.start, canvas.seconds(0)), min(view.end, canvas.seconds(canvas.width))
    low, high = max(view.axis.low, canvas.axis.low), min(view.axis.high, canvas.axis.high)
    if start >= end or (follows_band and low >= high):
        return
    target.setLeft(lane.x(start))
    target.setRight(lane.x(end))
    source.setLeft(start * canvas.rate / canvas.samples_per_pixel - canvas.first)
    source.setRight(end * canvas.rate / canvas.samples_per_pixel - canvas.first)
    if follows_band and view.axis != canvas.axis:
        target.setTop(lane.y(high))
        target.setBottom(lane.y(low))
        top, bottom = ((1 - canvas.axis.position([high, low])) * canvas.height).tolist()
        source.setTop(top)
        source.setBottom(bottom)
    painter.drawImage(target, image, source)
