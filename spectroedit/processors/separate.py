"""Separation: takes an intruder out of a mark, and keeps the sound under it.

The network gives each cell's share of programme. That makes the first estimate, and is each cell's trust
in Janssen-TF. Where the intruder turns out to be a few clean tones, they are subtracted instead.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import ndimage

from spectroedit.dsp.bands import to_bins
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.room_tone import channel_mixing, flat_noise, room_tone
from spectroedit.dsp.soft_janssen import soft_janssen
from spectroedit.dsp.stereo_wiener import intruder_of_pair
from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Complexes, Floats, Span
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate
from spectroedit.processors.blocks import Change, in_blocks
from spectroedit.processors.detone import Tones, tones_in
from spectroedit.processors.options import AMOUNT, ITERATIONS, SEED
from spectroedit.reader.separation import BLOCK_SECONDS, Separation, Separator

_PREVIEW = 0.2  # the share of the work that the first estimate stands for
_ROUNDS = 3
_JANSSEN_SHARE = 0.3  # the network knows when the programme changes, and the model knows its phase
_MODEL_FRAMES = 24  # of unmarked sound on each side, which the model is also fitted to
_UNEXPLAINED = 0.15  # of the network's intruder, in power: if tones leave more, it was not made of them
_MIXING_FRAMES = 24
_FLOOR_BINS = 9


def separate(separator: Separator, finding: Finding, *, keeps_to_cells: bool) -> Iterator[Iterate]:
    task, mark = separator.task, separator.mark
    amount, rounds = task.settings[AMOUNT], task.settings[ITERATIONS] or _ROUNDS
    as_noise = replace(finding, mark=replace(finding.mark, kind="noise"), treatment="separating")
    # A subtraction takes all of a tone or none, and janssen-tf fits no sinusoids.
    may_subtract = finding.kind == "tone" and amount == 1 and not keeps_to_cells

    def estimates(channels: Sequence[int], block: Span) -> Iterator[Change]:
        parts = [separator.separation(block, channel) for channel in channels]
        masking = _Masking(separator, parts, block, amount, keeps_to_cells=keeps_to_cells)
        intruder, fill = masking.intruder(), masking.fill(task.settings[SEED])
        yield Change(fill - intruder, _PREVIEW, finding=as_noise)
        found = [tones_in(task, mark, channel, block) for channel in channels] if may_subtract else []
        if hertz := max((each.hertz for each in found), key=len, default=()):
            missed = intruder - [each.estimates[-1] for each in found]
            if np.sum(missed**2) < _UNEXPLAINED * np.sum(intruder**2):
                yield from _subtractions(
                    found, intruder, replace(finding, hertz=hertz, treatment="subtracting")
                )
                return
        solvers = [masking.modelled(row, channel) for row, channel in enumerate(channels)]
        for index, solved in enumerate(islice(zip(*solvers, strict=True), rounds), 1):
            modelled, objectives = zip(*solved, strict=True)
            blend = intruder + _JANSSEN_SHARE * (np.array(modelled) - intruder)
            yield Change(fill - blend, _PREVIEW + (1 - _PREVIEW) * index / rounds, sum(objectives), as_noise)

    return in_blocks(task, separator.channels, separator.reached, BLOCK_SECONDS, estimates)


def _subtractions(found: Sequence[Tones], intruder: Floats, finding: Finding) -> Iterator[Change]:
    """The objective is the energy that is left of the network's intruder."""
    count = max(len(each.estimates) for each in found)
    for index in range(count):
        rows = np.array([each.estimates[min(index, len(each.estimates) - 1)] for each in found])
        yield Change(
            -rows,
            _PREVIEW + (1 - _PREVIEW) * (index + 1) / count,
            float(np.sum((intruder - rows) ** 2)) + TINY,
            finding,
        )


class _Masking:
    """The network's gains for one or two channels of a block. Arrays are channels by frames by bins."""

    def __init__(
        self,
        separator: Separator,
        parts: Sequence[Separation],
        block: Span,
        amount: float,
        *,
        keeps_to_cells: bool,
    ) -> None:
        self._separator, self._stft, self._block, self._first = (
            separator,
            separator.stft,
            block,
            parts[0].first,
        )
        self._cells = np.array([part.frames.cells for part in parts])
        self._unmarked = _of_equal_length(
            [np.concatenate([part.frames.before, part.frames.after]) for part in parts]
        )
        # The leakage of a mark's sound reaches a frame and a band beyond it.
        self._allowed = to_bins(
            ndimage.maximum_filter(parts[0].frames.drawn, 3) | (not keeps_to_cells), self._cells.shape[2]
        )
        gains, fills = (
            to_bins(np.array(each), self._cells.shape[2])
            for each in zip(*((part.gains, part.fills) for part in parts), strict=True)
        )
        self._gains = np.where(self._allowed, gains**amount, 1)
        self._fills = fills * self._allowed * min(amount, 1)

    def intruder(self) -> Floats:
        taken = self._cells * (1 - self._gains)
        if len(taken) == 2:
            taken = (taken + intruder_of_pair(self._cells.astype(complex), self._gains, self._unmarked)) / 2
        return self._waveforms(taken)

    def fill(self, seed: int) -> Floats:
        """Return noise in place of what the gains lose of the programme, and at least of its background."""
        power = np.abs(self._cells) ** 2
        floors = np.array([room_tone(np.abs(each) ** 2) for each in self._unmarked])[:, None]
        kept = moving_mean(power * (self._gains**2 + self._fills), _FLOOR_BINS, axis=2)
        below = np.maximum(np.minimum(floors, moving_mean(power, _FLOOR_BINS, axis=2)) - kept, 0)
        levels = np.sqrt(power * self._fills + below * (1 - self._gains**2))
        examples = np.concatenate([self._unmarked, self._cells * self._gains], axis=1)
        mixing = channel_mixing(examples[:, :: examples.shape[1] // _MIXING_FRAMES + 1].transpose(0, 2, 1))
        rng, length = np.random.default_rng([seed, self._block[0]]), (power.shape[1] - 1) * self._stft.hop
        sources = np.array([flat_noise(self._stft, length, rng) for _ in range(mixing.shape[2])])
        return self._waveforms(levels * np.einsum("bcs,sbf->cfb", mixing, sources))

    def modelled(self, row: int, channel: int) -> Iterator[tuple[Floats, float]]:
        """Yield Janssen-TF's estimates of one channel's intruder."""
        audio, hop, count = self._separator.task.audio, self._stft.hop, self._gains.shape[1]
        # Beside a block of a long mark lies more of the intruder, which the model must not learn.
        before, after = (_MODEL_FRAMES if self._gains[:, edge].min() == 1 else 0 for edge in (0, -1))
        start = (self._first - before) * hop
        signal = audio.read(start, start + (before + count + after - 1) * hop)[:, channel]
        gains = np.pad(self._gains[row], ((before, after), (0, 0)), constant_values=1).T
        for intruder, objective in soft_janssen(signal, gains, self._stft, audio.rate):
            yield self._in_block(intruder, start), objective

    def _waveforms(self, cells: Complexes) -> Floats:
        length = (cells.shape[1] - 1) * self._stft.hop
        return np.array(
            [
                self._in_block(self._stft.inverse(each.T, length), self._first * self._stft.hop)
                for each in cells
            ]
        )

    def _in_block(self, signal: Floats, start: int) -> Floats:
        return ArrayAudio(signal, 1).read(self._block[0] - start, self._block[1] - start)[:, 0]


def _of_equal_length(frames: Sequence[Complexes]) -> Complexes:
    """A mark on one channel may hide frames of that channel alone."""
    return np.array([each[: min(map(len, frames))] for each in frames])
