"""Spectrogram and waveform columns, computed in tiles and cached.

A column stands for `step` samples and holds the maximum over all their frames, so that a click
survives any zoom. A tile starts as a rough guess and is sharpened a little at a time.
"""

from collections import OrderedDict
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from spectroedit.document.versions import Hole, Version
from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.model.arrays import Bools, Floats, runs
from spectroedit.model.audio import Audio, Patch

Levels = NDArray[np.uint8]

COLUMNS = 256  # in a tile
LOWEST_DB, DB_PER_LEVEL = -150.0, 0.6
_SAMPLES_AT_ONCE = 2**17  # larger arrays come fresh from the system each time, which doubles the cost
_EXACT_AT_ONCE = 2**18  # samples in a tile that needs no rough draft
_COLUMNS_PER_PROBE = 8
_FURTHEST_ANCESTOR = 3


@dataclass(frozen=True)
class Grid:
    step: int  # a power of two
    window: int
    channels: tuple[int, ...]


@dataclass(eq=False)
class Tile:
    grid: Grid
    index: int
    levels: Levels  # channels by columns by bins
    extremes: Floats  # channels by columns by (lowest, highest) sample
    sharp: Bools = field(default_factory=lambda: np.zeros(COLUMNS, bool))
    outdated: Bools = field(default_factory=lambda: np.zeros(COLUMNS, bool))  # they show another version
    changes: frozenset[Patch | Hole] = frozenset()

    @classmethod
    def blank(cls, grid: Grid, index: int) -> "Tile":
        shape = len(grid.channels), COLUMNS
        levels = np.zeros((*shape, grid.window // 2 + 1), np.uint8)
        return cls(grid, index, levels, np.zeros((*shape, 2), np.float32))

    @property
    def start(self) -> int:
        return self.index * COLUMNS * self.grid.step

    def sharpen(self, audio: Audio) -> None:
        """Compute the next few columns that are not exact yet."""
        step, window, channels = self.grid.step, self.grid.window, self.grid.channels
        first, stop = runs(self.outdated if self.outdated.any() else ~self.sharp)[0].tolist()
        cost = max(2 * step, window) * len(channels) + step * audio.channels // 2
        stop = min(stop, first + max(1, 2 * _SAMPLES_AT_ONCE // cost))
        piece = min(step, max(_SAMPLES_AT_ONCE // 2, window))  # one column may be too long to read at once
        start = self.start + first * step
        pieces = [
            _analyse(audio, replace(self.grid, step=piece), start + at, stop - first)
            for at in range(0, step, piece)
        ]
        self.levels[:, first:stop] = np.max([levels for levels, _ in pieces], axis=0)
        self.extremes[:, first:stop] = _widest(np.stack([extremes for _, extremes in pieces], axis=2))
        self.sharp[first:stop], self.outdated[first:stop] = True, False

    def guess(self, audio: Audio) -> None:
        """Fill the tile from a few frames, at a cost that does not depend on the zoom."""
        step, window = self.grid.step, self.grid.window
        for first in np.flatnonzero(~self.sharp[::_COLUMNS_PER_PROBE]) * _COLUMNS_PER_PROBE:
            centre = min(self.start + (int(first) + _COLUMNS_PER_PROBE // 2) * step, audio.frames - window)
            levels, extremes = _analyse(audio, replace(self.grid, step=window // 2), centre, 1)
            columns = first + np.flatnonzero(~self.sharp[first : first + _COLUMNS_PER_PROBE])
            self.levels[:, columns], self.extremes[:, columns] = levels, extremes

    def follow(self, version: Version) -> None:
        """Blunt the columns in which `version` differs from what the tile shows."""
        step, reach = self.grid.step, self.grid.window // 2
        changes = version.changes_within(self.start - reach, self.start + COLUMNS * step + reach)
        for change in changes ^ self.changes:
            first, last = change.start - reach - self.start, change.stop + reach - self.start
            columns = slice(max(first // step, 0), max(last // step + 1, 0))
            self.sharp[columns], self.outdated[columns] = False, True
        self.changes = changes


def _analyse(audio: Audio, grid: Grid, start: int, columns: int) -> tuple[Levels, Floats]:
    step, window = grid.step, grid.window
    hop = min(step, window // 2)
    lead = window // 2 - hop // 2
    block = audio.read(start - lead, start - lead + columns * step - hop + window)
    signals = np.ascontiguousarray(block.T[list(grid.channels)], np.float32)
    # A full-scale sine reads 0 dB.
    taper = (hann(window) * (4 / window)).astype(np.float32)
    magnitudes = np.abs(frame_spectra(signals, window, hop, taper))
    peaks = magnitudes.reshape(len(signals), columns, step // hop, -1).max(axis=2)
    levels = (20 * np.log10(peaks + np.float32(1e-12)) - LOWEST_DB) / DB_PER_LEVEL + 0.5
    samples = signals[:, lead : lead + columns * step].reshape(len(signals), columns, step)
    return np.clip(levels, 0, 255).astype(np.uint8), np.stack([samples.min(axis=2), samples.max(axis=2)], 2)


def _widest(extremes: Floats) -> Floats:
    """Pool (lowest, highest) pairs over the axis before the last."""
    return np.stack([extremes[..., 0].min(axis=-1), extremes[..., 1].max(axis=-1)], axis=-1)


class TileCache:
    """The tiles of one recording's versions. The least recently used go first."""

    def __init__(self, budget: int) -> None:
        self._tiles: OrderedDict[tuple[str, Grid, int], Tile] = OrderedDict()
        self._names: set[str] = set()
        self._budget = budget
        self.nbytes = 0

    def tile(self, version: Version, grid: Grid, index: int) -> Tile:
        """Return a tile that is fit to show at once; `Tile.sharpen` makes it exact."""
        key = version.name, grid, index
        if key not in self._tiles:
            if not version.is_sparse:
                self._names.add(version.name)
            self._tiles[key] = self._first_draft(version, grid, index)
            self.nbytes += self._tiles[key].levels.nbytes
        self._tiles.move_to_end(key)
        tile = self._tiles[key]
        tile.follow(version)
        while self.nbytes > self._budget and self._tiles:
            self.nbytes -= self._tiles.popitem(last=False)[1].levels.nbytes
        return tile

    def _first_draft(self, version: Version, grid: Grid, index: int) -> Tile:
        if version.is_sparse:
            return replace(Tile.blank(grid, index), sharp=np.ones(COLUMNS, bool))
        for name in self._names:  # another version differs in a few columns at most
            if twin := self._tiles.get((name, grid, index)):
                arrays = twin.levels.copy(), twin.extremes.copy(), twin.sharp.copy(), twin.outdated.copy()
                return Tile(grid, index, *arrays, twin.changes)
        tile = Tile.blank(grid, index)
        tile.follow(version)
        tile.outdated[:] = False
        audio = version.audio
        tile.sharp[max(0, -(-(audio.frames + grid.window - tile.start) // grid.step)) :] = True  # silence
        if COLUMNS * grid.step <= _EXACT_AT_ONCE:
            while not tile.sharp.all():
                tile.sharpen(audio)
        elif not self._borrow(version, tile):
            tile.guess(audio)
        return tile

    def _borrow(self, version: Version, tile: Tile) -> bool:
        """Draft a tile from another zoom's, which shows the clicks that a guess would miss."""
        grid, half = tile.grid, COLUMNS // 2
        finer = replace(grid, step=grid.step // 2)
        children = [self._tiles.get((version.name, finer, 2 * tile.index + side)) for side in (0, 1)]
        if any(children):
            if not all(children):
                tile.guess(version.audio)
            for child, columns in zip(children, (slice(half), slice(half, None)), strict=True):
                if child:
                    child.follow(version)
                    tile.levels[:, columns] = np.maximum(child.levels[:, ::2], child.levels[:, 1::2])
                    tile.extremes[:, columns] = _widest(child.extremes.reshape(-1, half, 2, 2))
                    if finer.step >= grid.window // 2:  # the two zooms share their frames
                        tile.sharp[columns] = child.sharp.reshape(half, 2).all(axis=1)
            return True
        for generation in range(1, _FURTHEST_ANCESTOR + 1):
            coarser = replace(grid, step=grid.step << generation)
            if ancestor := self._tiles.get((version.name, coarser, tile.index >> generation)):
                wanted = ((tile.index * COLUMNS + np.arange(COLUMNS)) >> generation) % COLUMNS
                tile.levels[:], tile.extremes[:] = ancestor.levels[:, wanted], ancestor.extremes[:, wanted]
                return True
        return False
