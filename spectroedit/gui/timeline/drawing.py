"""Draws a whole picture. It runs on the render thread, so it touches no widget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from spectroedit.document.versions import Version
from spectroedit.gui import theme
from spectroedit.gui.timeline.colours import coloured
from spectroedit.gui.timeline.layers import Layer
from spectroedit.model.arrays import Floats
from spectroedit.picture.raster import Canvas, outlined
from spectroedit.picture.tiles import DB_PER_LEVEL, LOWEST_DB, Levels, Tile

_FLAG_HEIGHT = 5
_FRAME_PIXELS = 5
_DOTS_FROM_PIXELS = 6  # for each sample
_WAVE = "#8fb4d9"


@dataclass(frozen=True)
class Request:
    version: Version
    canvas: Canvas
    colours: tuple[int, ...]
    layers: tuple[Layer, ...]
    waveform_height: int  # of one channel; 0 for none
    gain: float
    pixel_ratio: float


@dataclass(frozen=True)
class Picture:
    request: Request
    levels: tuple[Levels, ...]
    spectrograms: tuple[QImage, ...]
    waveforms: tuple[QImage, ...]
    sharp: bool

    def level_db(self, lane: int, seconds: float, hertz: float) -> float | None:
        canvas = self.request.canvas
        x = int(seconds * canvas.rate / canvas.samples_per_pixel) - canvas.first
        y = int((1 - float(canvas.axis.position(hertz))) * (canvas.height - 1))
        if lane < len(self.levels) and 0 <= x < canvas.width and 0 <= y < canvas.height:
            return LOWEST_DB + DB_PER_LEVEL * int(self.levels[lane][y, x])
        return None


def draw(request: Request, tiles: Sequence[Tile]) -> Picture:
    lanes = range(len(request.canvas.channels))
    levels = tuple(request.canvas.spectrogram(tiles, lane) for lane in lanes)
    spectrograms = tuple(coloured(pixels, request.colours) for pixels in levels)
    for channel, image in zip(request.canvas.channels, spectrograms, strict=True):
        for layer in request.layers:
            _overlay(image, layer, channel, request)
    waveforms = tuple(_waveform(request, tiles, lane) for lane in lanes if request.waveform_height)
    return Picture(request, levels, spectrograms, waveforms, all(tile.sharp.all() for tile in tiles))


def _overlay(image: QImage, layer: Layer, channel: int, request: Request) -> None:
    canvas, boxes = request.canvas, layer.boxes(channel)
    if layer.flags:
        canvas, boxes = replace(canvas, height=round(_FLAG_HEIGHT * request.pixel_ratio)), _full_band(boxes)
    if layer.framing:
        room = _FRAME_PIXELS * request.pixel_ratio * canvas.samples_per_pixel / canvas.rate
        boxes = boxes + np.array([-room, room, 0, 0])
    covered = canvas.cover(boxes)
    if covered is None or not len(used := np.flatnonzero(covered.any(axis=0))):
        return
    left, right = max(int(used[0]) - 4, 0), int(used[-1]) + 5
    pixels = outlined(np.ascontiguousarray(covered[:, left:right]), max(1, round(request.pixel_ratio)))
    table = (0, *(theme.translucent(layer.colour, a).rgba() for a in (layer.fill_alpha, layer.line_alpha)))
    with QPainter(image) as painter:
        painter.drawImage(left, 0, coloured(pixels, table, opaque=False))


def _full_band(boxes: Floats) -> Floats:
    return np.column_stack([boxes[:, :2], np.zeros(len(boxes)), np.full(len(boxes), np.inf)])


def _waveform(request: Request, tiles: Sequence[Tile], lane: int) -> QImage:
    canvas, height = request.canvas, request.waveform_height

    def to_row(samples: Floats) -> Floats:
        rows: Floats = (1 - np.clip(samples * request.gain, -1, 1)) * ((height - 1) / 2)
        return rows

    pixels = np.zeros((height, canvas.width), np.uint8)
    pixels[height // 2] = 1
    is_cut = np.zeros(canvas.width, bool)
    for layer in request.layers:
        boxes = layer.boxes(canvas.channels[lane])
        if layer.fill_alpha and not layer.flags:
            covered = replace(canvas, height=1).cover(_full_band(boxes))
            if covered is not None and layer.is_cut:
                is_cut |= covered[0]
            elif covered is not None:
                pixels[:, covered[0]] = 1
    if canvas.samples_per_pixel >= 1:
        lowest, highest = canvas.extremes(tiles, lane)
        # Each column reaches to its neighbour, so that a steep line has no gaps.
        top, bottom = (
            to_row(np.maximum(highest, np.roll(lowest, 1))),
            to_row(np.minimum(lowest, np.roll(highest, 1))),
        )
        rows = np.arange(height)[:, None]
        pixels[(rows >= np.rint(top)) & (rows <= np.rint(bottom))] = 2
    pixels[:, is_cut] = np.where(pixels[:, is_cut] == 2, 1, 3)
    shades = theme.PANEL, theme.LINE, _WAVE, theme.BACKGROUND
    image = coloured(pixels, tuple(QColor(shade).rgb() for shade in shades))
    if canvas.samples_per_pixel < 1:
        first = int(canvas.seconds(0) * canvas.rate) - 1
        samples = request.version.audio.read(first, first + int(canvas.width * canvas.samples_per_pixel) + 4)
        xs = (first + 0.5 + np.arange(len(samples))) / canvas.samples_per_pixel - canvas.first
        _draw_samples(image, xs, to_row(samples[:, canvas.channels[lane]]), request)
    return image


def _draw_samples(image: QImage, xs: Floats, ys: Floats, request: Request) -> None:
    points = [QPointF(x, y) for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(_WAVE))
        painter.drawPolyline(points)
        if request.canvas.samples_per_pixel * _DOTS_FROM_PIXELS * request.pixel_ratio < 1:
            painter.setPen(QPen(QColor(theme.TEXT), 3 * request.pixel_ratio))
            painter.drawPoints(points)
