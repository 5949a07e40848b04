"""Lays tiles and marks out as pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from spectroedit.model.arrays import Bools, Floats, Ints
from spectroedit.model.audio import Audio
from spectroedit.picture.scales import FrequencyAxis
from spectroedit.picture.tiles import COLUMNS, Grid, Levels, Tile

_Value = TypeVar("_Value", bound=np.generic)

WINDOWS = tuple(2**power for power in range(6, 15))
_LONGEST_AUTO_SECONDS = 0.045
_SHORTEST_AUTO_WINDOW = 128
_AUTO_WINDOW_PIXELS = 9  # a Hann window draws a click half this wide
_AUTO_WINDOW_GROWTH = 60  # further out it grows with the root of the zoom, so that short gaps stay dark
_THINNEST_MARK = 3  # pixels
_ENVELOPE_PROBE = 2048  # samples


def auto_window(samples_per_pixel: float, rate: int) -> int:
    """Return an FFT size that shrinks with the zoom, so that a click stays a thin line."""
    limits = _AUTO_WINDOW_PIXELS * samples_per_pixel, _AUTO_WINDOW_GROWTH * samples_per_pixel**0.5
    wanted = max(min(*limits, _LONGEST_AUTO_SECONDS * rate), _SHORTEST_AUTO_WINDOW)
    return int(min(WINDOWS, key=lambda window: abs(np.log(window / wanted))))


@dataclass(frozen=True)
class Canvas:
    """Pixels `first` to `first + width` of the whole recording drawn at one zoom."""

    first: int
    width: int
    height: int  # of one channel
    samples_per_pixel: float
    rate: int
    axis: FrequencyAxis
    window: int
    channels: tuple[int, ...]

    @property
    def grid(self) -> Grid:
        return Grid(2 ** int(np.log2(max(self.samples_per_pixel, 1))), self.window, self.channels)

    def seconds(self, x: float) -> float:
        return (self.first + x) * self.samples_per_pixel / self.rate

    def tile_indices(self) -> range:
        edges = self._column_edges()
        return range(int(edges[0]) // COLUMNS, int(edges[-1]) // COLUMNS + 1)

    def spectrogram(self, tiles: Sequence[Tile], lane: int) -> Levels:
        """Return one channel's levels, with the top row first."""
        columns = np.concatenate([tile.levels[lane] for tile in tiles])
        bin_edges = self.axis.hertz(np.linspace(0, 1, self.height + 1)) * (self.window / self.rate)
        lowest, highest = int(bin_edges[0]), min(int(bin_edges[-1]) + 2, columns.shape[1])
        pooled = _pool(columns[:, lowest:highest], self._column_edges() - tiles[0].index * COLUMNS)
        return np.ascontiguousarray(_resample(np.ascontiguousarray(pooled.T), bin_edges - lowest)[::-1])

    def extremes(self, tiles: Sequence[Tile], lane: int) -> tuple[Floats, Floats]:
        """Return the lowest and the highest sample under each pixel."""
        columns = np.concatenate([tile.extremes[lane] for tile in tiles])
        edges = self._column_edges() - tiles[0].index * COLUMNS
        return -_pool(-columns[:, 0], edges), _pool(columns[:, 1], edges)

    def cover(self, boxes: Floats) -> Bools | None:
        """Return the pixels under an area, top row first, or None if it is out of sight."""
        xs = boxes[:, :2] * (self.rate / self.samples_per_pixel) - self.first
        visible = (xs[:, 1] >= 0) & (xs[:, 0] <= self.width)
        if not visible.any():
            return None
        ys = (1 - self.axis.position(boxes[visible, :1:-1])) * self.height
        sides = np.column_stack([_pixel_ranges(xs[visible], self.width), _pixel_ranges(ys, self.height)])
        covered = np.zeros((self.height, self.width), bool)
        # Far out, thousands of boxes fall on the same pixels.
        distinct = np.unique(sides.astype(np.uint16).view(np.uint64)).view(np.uint16).reshape(-1, 4)
        for left, right, top, bottom in distinct.tolist():
            covered[top:bottom, left:right] = True
        return covered

    def _column_edges(self) -> Ints:
        edges = (self.first + np.arange(self.width + 1)) * (self.samples_per_pixel / self.grid.step)
        return edges.astype(np.int64)


def _pixel_ranges(bounds: Floats, size: int) -> Ints:
    centres = bounds.mean(axis=1)
    first = np.minimum(bounds[:, 0], centres - _THINNEST_MARK / 2)
    stop = np.maximum(bounds[:, 1], centres + _THINNEST_MARK / 2)
    return np.asarray(np.clip(np.rint(np.column_stack([first, stop])), 0, size), np.int64)


def _pool(rows: NDArray[_Value], edges: Ints) -> NDArray[_Value]:
    """Return the maximum of the rows between each pair of edges. A mean would hide clicks and tones."""
    firsts = np.minimum(edges[:-1], len(rows) - 1)
    counts = np.minimum(edges[1:], len(rows)) - firsts
    pooled = rows[firsts]
    for offset in range(1, int(counts.max())):
        longer = np.flatnonzero(counts > offset)
        pooled[longer] = np.maximum(pooled[longer], rows[firsts[longer] + offset])
    return pooled


def _resample(rows: Levels, edges: Floats) -> Levels:
    """Pool where a pixel spans bins, and interpolate where a bin spans pixels."""
    pixels = _pool(rows, np.rint(edges).astype(np.int64))
    narrow = np.flatnonzero(np.diff(edges) < 1)
    centres = (edges[narrow] + edges[narrow + 1]) / 2
    below = centres.astype(np.int64)
    weight = np.rint((centres - below) * 256).astype(np.uint16)[:, None]
    above = np.minimum(below + 1, len(rows) - 1)
    pixels[narrow] = (rows[below] * (256 - weight) + rows[above] * weight) >> 8
    return pixels


def outlined(covered: Bools, thickness: int) -> Levels:
    """Return 0 outside an area, 1 inside and 2 along its border."""
    inner = covered.copy()
    inner[thickness:] &= covered[:-thickness]
    inner[:-thickness] &= covered[thickness:]
    inner[:, thickness:] &= covered[:, :-thickness]
    inner[:, :-thickness] &= covered[:, thickness:]
    return 2 * covered.view(np.uint8) - inner.view(np.uint8)


def envelope(audio: Audio, points: int) -> Floats:
    """Return peak levels across the whole recording, from short probes if it is long."""
    edges = np.linspace(0, audio.frames, points + 1).astype(int).tolist()
    blocks = (audio.read(a, min(max(b, a + 1), a + _ENVELOPE_PROBE)) for a, b in pairwise(edges))
    return np.array([np.abs(block).max() for block in blocks])
