"""The view as a figure for print. Its axes and text stay vectors in SVG and PDF."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QLineF, QMarginsF, QRect, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QImage,
    QImageWriter,
    QPageSize,
    QPaintDevice,
    QPainter,
    QPdfWriter,
    QPen,
)

from spectroedit.formats.atomic import atomic_write
from spectroedit.gui import theme
from spectroedit.gui.quantities import multiples, round_step
from spectroedit.gui.timebase import Timebase
from spectroedit.gui.timeline.axes import frequency_ticks
from spectroedit.gui.timeline.colours import gradient_image
from spectroedit.gui.timeline.drawing import Request, draw
from spectroedit.gui.timeline.viewport import Look, View
from spectroedit.model.errors import InputError
from spectroedit.picture.tiles import TileCache

FORMATS = {"PNG": ".png", "SVG": ".svg", "PDF": ".pdf"}
DPI = 300
_MM_PER_INCH = 25.4
_EM = round(8 / 72 * DPI)  # type of 8 points
_TICK = _EM // 3
_CACHE_BYTES = 64 * 2**20
_ALIGN = Qt.AlignmentFlag
_TIME_TITLES = {"seconds": "Time (s)", "samples": "Time (samples)", "timecode": "Timecode"}


@dataclass(frozen=True)
class Page:
    width_mm: float = 170.0
    height_mm: float = 80.0
    is_dark: bool = False

    @property
    def pixels(self) -> QSize:
        return QSize(*(round(each / _MM_PER_INCH * DPI) for each in (self.width_mm, self.height_mm)))


class Figure:
    """`request` is that of the picture on screen, with the layers that are to show."""

    def __init__(self, page: Page, request: Request, view: View, look: Look, timebase: Timebase) -> None:
        self._page, self._view, self._look, self._timebase = page, view, look, timebase
        self._area = QRect(0, 0, page.pixels.width(), page.pixels.height()).adjusted(
            5 * _EM, _EM, -round(6.6 * _EM), -3 * _EM - _TICK
        )
        count = len(request.canvas.channels)
        pitch = (self._area.height() + _TICK) // count
        self._lanes = [
            QRect(self._area.x(), self._area.y() + index * pitch, self._area.width(), max(pitch - _TICK, 1))
            for index in range(count)
        ]
        step = view.span * request.canvas.rate / self._area.width()
        canvas = replace(
            request.canvas,
            first=round(view.start * request.canvas.rate / step),
            width=self._area.width(),
            height=self._lanes[0].height(),
            samples_per_pixel=step,
        )
        self._request = replace(request, canvas=canvas, waveform_height=0, pixel_ratio=DPI / 96)

    def spectrograms(self, progress: Callable[[float], None]) -> tuple[QImage, ...]:
        request, cache = self._request, TileCache(_CACHE_BYTES)
        tiles = [
            cache.tile(request.version, request.canvas.grid, index) for index in request.canvas.tile_indices()
        ]
        for index, tile in enumerate(tiles):
            while not tile.sharp.all():
                tile.sharpen(request.version.audio)
                progress(index / len(tiles))
        return draw(request, tiles).spectrograms

    def write(self, path: Path, spectrograms: tuple[QImage, ...]) -> None:
        if path.suffix.lower() not in FORMATS.values():
            raise InputError(f"Cannot write {path}; end the name in one of {', '.join(FORMATS.values())}.")
        with atomic_write(path) as temporary:
            device, painter = self._device(path.suffix.lower(), temporary), QPainter()
            is_written = painter.begin(device)
            if is_written:
                self._paint(painter, spectrograms)
                is_written = painter.end()
            if is_written and isinstance(device, QImage):
                is_written = QImageWriter(str(temporary), b"png").write(device)
            if not is_written:
                raise InputError(f"Cannot write {path}; check that the disk has room.")

    def _device(self, suffix: str, path: Path) -> QPaintDevice:
        page = self._page
        if suffix == ".pdf":
            writer = QPdfWriter(str(path))
            size = QSizeF(page.width_mm, page.height_mm)
            writer.setPageSize(
                QPageSize(size, QPageSize.Unit.Millimeter, "", QPageSize.SizeMatchPolicy.ExactMatch)
            )
            writer.setPageMargins(QMarginsF())
            writer.setResolution(DPI)
            return writer
        if suffix == ".svg":
            from PySide6.QtSvg import QSvgGenerator

            generator = QSvgGenerator()
            generator.setFileName(str(path))
            generator.setResolution(DPI)
            generator.setSize(page.pixels)
            generator.setViewBox(QRect(0, 0, page.pixels.width(), page.pixels.height()))
            generator.setTitle("Spectrogram")
            generator.setDescription("")
            return generator
        image = QImage(page.pixels, QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(round(1000 * DPI / _MM_PER_INCH))
        image.setDotsPerMeterY(image.dotsPerMeterX())
        return image

    def _paint(self, painter: QPainter, spectrograms: tuple[QImage, ...]) -> None:
        page, area, view, look = self._page, self._area, self._view, self._look
        paper, ink = (theme.BACKGROUND, theme.TEXT) if page.is_dark else ("white", "black")
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.fillRect(QRect(0, 0, page.pixels.width(), page.pixels.height()), QColor(paper))
        font = QFont()
        font.setPixelSize(_EM)
        painter.setFont(font)
        painter.setPen(QPen(QColor(ink), 2))
        for lane, image in zip(self._lanes, spectrograms, strict=True):
            painter.drawImage(lane, image)
            painter.drawRect(lane)
            _upright_ticks(
                painter, lane, frequency_ticks(view.axis, min(1.6 * _EM / lane.height(), 0.5)), side=-1
            )
        bar = QRect(area.right() + _EM, area.y(), _EM, area.height())
        painter.drawImage(bar, gradient_image(look.colour_map).scaled(bar.size()))
        painter.drawRect(bar)
        extent = look.ceiling_db - look.floor_db
        levels = multiples(round_step(extent * 2 * _EM / bar.height()), look.floor_db, look.ceiling_db)
        _upright_ticks(
            painter,
            bar,
            [((each - look.floor_db) / extent, f"{each:zg}".replace("-", "−")) for each in levels],
            side=1,
        )
        for seconds, text in self._time_ticks():
            x, y = area.x() + (seconds - view.start) / view.span * area.width(), area.bottom()
            painter.drawLine(QLineF(x, y, x, y + _TICK))
            painter.drawText(QRectF(x - 5 * _EM, y + _TICK, 10 * _EM, 1.3 * _EM), _ALIGN.AlignCenter, text)
        below = QRectF(area.x(), area.bottom() + _TICK + 1.4 * _EM, area.width(), 1.4 * _EM)
        painter.drawText(below, _ALIGN.AlignCenter, _TIME_TITLES[self._timebase.unit])
        painter.rotate(-90)
        for x, title in ((0.2 * _EM, "Frequency (Hz)"), (page.pixels.width() - 1.5 * _EM, "Level (dBFS)")):
            painter.drawText(QRectF(-area.bottom(), x, area.height(), 1.4 * _EM), _ALIGN.AlignCenter, title)

    def _time_ticks(self) -> list[tuple[float, str]]:
        view, is_plain = self._view, self._timebase.unit == "seconds"
        least = view.span * _EM * (5 if is_plain else 9) / self._area.width()
        if not is_plain:
            return self._timebase.ticks(view.start, view.end, least)
        step = round_step(least)
        decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
        return [(each, f"{each:.{decimals}f}") for each in multiples(step, view.start, view.end)]


def _upright_ticks(painter: QPainter, rect: QRect, ticks: Iterable[tuple[float, str]], *, side: int) -> None:
    """`side` is −1 for the left and 1 for the right."""
    edge = rect.x() if side < 0 else rect.right()
    left = edge - 1.5 * _TICK - 4 * _EM if side < 0 else edge + 1.5 * _TICK
    alignment = _ALIGN.AlignVCenter | (_ALIGN.AlignRight if side < 0 else _ALIGN.AlignLeft)
    for position, text in ticks:
        y = rect.bottom() - position * rect.height()
        painter.drawLine(QLineF(edge, y, edge + side * _TICK, y))
        painter.drawText(QRectF(left, y - _EM, 4 * _EM, 2 * _EM), alignment, text)
