"""A spectrogram with holes, and its division into the tiles that one network each is fitted to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Bools, Complexes, Floats, runs
from spectroedit.processors.dpai.carriers import carriers, straight_envelopes
from spectroedit.processors.dpai.presets import Preset

_GROUP = 2  # channels that share a network
_QUIETEST_ROW = 1e-6  # in power, against the loudest; whitening must not chase what nobody hears
_WHOLE_FRAME_BIAS = 32  # a cut frame has splatter in its spectrum, so it counts only if no frame is whole
_NEARLY_BEST = 0.9
_ROW_STEP = 32


@dataclass(frozen=True, eq=False)
class Spectrogram:
    stft: Stft
    cells: Complexes  # channels × bins × columns
    missing: Bools  # bins × columns: no evidence, whatever `cells` holds there
    wanted: Bools  # bins × columns: to be drawn
    length: int
    context: int  # columns on each side of the wanted ones
    heard: Bools | None = None  # samples that are evidence, if not all; the others went in as zeros


@dataclass(frozen=True, eq=False)
class Tile:
    """What one network draws: a block of a spectrogram, on its principal channels and at a standard level."""

    channels: slice
    rows: slice
    columns: slice
    own: slice  # the columns whose wanted cells it fills, counted from the spectrogram's first
    stft: Stft
    target: Complexes  # channels × rows × columns
    reliable: Bools  # rows × columns
    heard: Bools | None  # columns × samples of each frame
    level: Floats  # channels × rows × 1, on what the network draws
    carrier: Complexes | None  # like `target`, if the network draws envelopes
    weight: Floats  # channels × rows × 1, on the drawing's error
    to_spectrogram: Floats  # undoes the rotation and the scaling of the channels

    def restore(self, drawing: Complexes) -> Complexes:
        restored: Complexes = np.tensordot(self.to_spectrogram, drawing, axes=1)
        return restored


def tiles(spectrogram: Spectrogram, preset: Preset) -> Iterator[Tile]:
    """Yield tiles in order of time. Stretches with only silence to go on get none, and stay silent."""
    for own in _stretches(spectrogram.wanted.max(axis=0), spectrogram.context, preset.longest):
        for first in range(0, len(spectrogram.cells), _GROUP):
            if tile := _cut(spectrogram, slice(first, first + _GROUP), own, preset):
                yield tile


def sketch(spectrogram: Spectrogram, tile: Tile, cells: Complexes) -> None:
    """Fill a tile's wanted `cells` with no network. The faint rows that it leaves out stay this way."""
    known, trust, _ = _evidence(spectrogram, tile.channels, tile.columns)
    own = slice(tile.own.start - tile.columns.start, tile.own.stop - tile.columns.start)
    drawing = straight_envelopes(known, trust, spectrogram.stft.overlap)[..., own]
    np.copyto(cells[tile.channels, :-1, tile.own], drawing, where=spectrogram.wanted[:-1, tile.own])


def _stretches(wanted: Bools, context: int, longest: int) -> Iterator[slice]:
    """Join runs that lie in each other's context, and split those that are too long."""
    joined: list[list[int]] = []
    for start, stop in runs(wanted).tolist():
        if joined and start - joined[-1][1] <= context and stop - joined[-1][0] <= longest:
            joined[-1][1] = stop
        else:
            joined.append([start, stop])
    for start, stop in joined:
        edges = np.linspace(start, stop, -(-(stop - start) // longest) + 1).round().astype(int).tolist()
        yield from map(slice, edges, edges[1:])


def _cut(spectrogram: Spectrogram, channels: slice, own: slice, preset: Preset) -> Tile | None:
    columns = slice(
        max(own.start - spectrogram.context, 0),
        min(own.stop + spectrogram.context, spectrogram.cells.shape[2]),
    )
    cells, trust, heard = _evidence(spectrogram, channels, columns)
    # On the principal axes a centred or a one-sided source is one channel, so it stays where it is.
    axes = np.linalg.eigh(np.einsum("arc,brc->ab", cells * trust, cells.conj()).real)[1][:, ::-1]
    cells = np.tensordot(axes.T, cells, axes=1)
    power = _row_power(cells, trust)
    rows = _band(power.sum(axis=0) * spectrogram.wanted[:-1, own].sum(axis=1), preset)
    power = power[:, rows, None]
    if not power.any():
        return None
    scale = np.sqrt(power.mean()) / preset.loudness
    cells, power = cells[:, rows] / scale, power / power.mean()
    if preset.guided:
        level, carrier = np.sqrt(power), carriers(cells, trust[rows], rows.start, spectrogram.stft.overlap)
    else:
        level, carrier = np.sqrt(power.mean(axis=1, keepdims=True)), None
    weight = np.maximum(power / power.max(), _QUIETEST_ROW) ** (-preset.whitening / 2)
    return Tile(
        channels=channels,
        rows=rows,
        columns=columns,
        own=own,
        stft=spectrogram.stft,
        target=cells,
        reliable=~spectrogram.missing[rows, columns],
        heard=heard,
        level=level,
        carrier=carrier,
        weight=weight / np.sqrt(np.mean(weight**2 * power)),
        to_spectrogram=axes * scale,
    )


def _evidence(
    spectrogram: Spectrogram, channels: slice, columns: slice
) -> tuple[Complexes, Floats, Bools | None]:
    """Return the cells, zero where missing; how far each is trusted; and the heard samples of each frame."""
    reliable = ~spectrogram.missing[:-1, columns]  # the Nyquist bin is never drawn
    cells = np.where(reliable, spectrogram.cells[channels, :-1, columns], 0).astype(np.complex128)
    heard = None if spectrogram.heard is None else _frames(spectrogram.heard, spectrogram.stft, columns)
    trust = reliable * (1.0 if heard is None else _share_heard(heard, spectrogram.stft) ** _WHOLE_FRAME_BIAS)
    return cells, trust, heard


def _frames(heard: Bools, stft: Stft, columns: slice) -> Bools:
    """Return the flags of each frame's samples. What lies beyond the recording is unknown, not silent."""
    padded = np.pad(heard, (stft.size // 2, stft.size // 2 + stft.size))
    return sliding_window_view(padded, stft.size)[:: stft.hop][columns].copy()


def _share_heard(heard: Bools, stft: Stft) -> Floats:
    share: Floats = heard @ stft.window / stft.window.sum()
    return share


def _row_power(cells: Complexes, trust: Floats) -> Floats:
    """Return the mean power, channels × rows, of the trusted cells; a row with none takes its neighbours'."""
    counts = trust.sum(axis=1)
    known = np.flatnonzero(counts > 0)
    if not len(known):
        return np.zeros(cells.shape[:2])
    power = (np.abs(cells) ** 2 * trust).sum(axis=2)[:, known] / counts[known]
    return np.array([np.interp(np.arange(len(counts)), known, channel) for channel in power])


def _band(lost_energy: Floats, preset: Preset) -> slice:
    """Return the rows that hold most of what is likely lost: from 0 Hz if possible, for the harmonics."""
    height = min(preset.tallest, len(lost_energy))
    below = np.r_[0, np.cumsum(lost_energy)]
    held = below[height:] - below[:-height]
    bottom = 0 if held[0] >= _NEARLY_BEST * held.max() else int(np.argmax(held >= preset.energy * held.max()))
    if preset.energy < 1:
        needed = int(np.searchsorted(below[bottom:], below[bottom] + preset.energy * held[bottom]))
        height = min(height, (needed // _ROW_STEP + 1) * _ROW_STEP)
    return slice(bottom, bottom + height)
