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
_JANSSEN_SHARE = 0.8  # of the result, in steady sound; one model cannot follow sound that changes
_MODEL_FRAMES = 24  # of unmarked sound on each side, which the model is also fitted to
_UNEXPLAINED = 0.02  # of the intruder's energy, which tones may miss beyond the network's own error
_MOST_ERROR = 0.15  # likewise; a repair that expects to leave more is reported as partial
_MIXING_FRAMES = 24
_FLOOR_BINS = 9
_NEARLY_ONE = 0.999


def separate(separator: Separator, finding: Finding, *, keeps_to_cells: bool) -> Iterator[Iterate]:
    task, mark = separator.task, separator.mark
    amount, rounds = task.settings[AMOUNT], task.settings[ITERATIONS] or _ROUNDS
    energies = np.zeros(2)  # of the intruder and of the expected error, in the blocks so far
    separated = replace(finding, mark=replace(finding.mark, kind="noise"), treatment="separating")
    # A subtraction takes all of a tone or none, and janssen-tf fits no sinusoids.
    may_subtract = finding.kind == "tone" and amount == 1 and not keeps_to_cells

    def estimates(channels: Sequence[int], block: Span) -> Iterator[Change]:
        parts = [separator.separation(block, channel) for channel in channels]
        masking = _Masking(separator, parts, block, keeps_to_cells=keeps_to_cells)
        intruder, fill = masking.intruder(), masking.fill(task.settings[SEED])
        energy = float(np.sum(intruder**2))
        energies[:] += energy, energy * masking.expected_error
        as_noise = replace(separated, remains=bool(energies[1] > _MOST_ERROR * energies[0]))
        yield Change(fill - intruder, _PREVIEW, finding=as_noise)
        found = [tones_in(task, mark, channel, block) for channel in channels] if may_subtract else []
        if hertz := max((each.hertz for each in found), key=len, default=()):
            missed = intruder - [each.estimates[-1] for each in found]
            # A beep that was measured as one needs no second opinion.
            if finding.exact or np.sum(missed**2) < (_UNEXPLAINED + 2 * masking.expected_error) * energy:
                yield from _subtractions(
                    found, intruder, replace(finding, hertz=hertz, treatment="subtracting")
                )
                return
        solvers = [masking.modelled(row, channel) for row, channel in enumerate(channels)]
        for index, solved in enumerate(islice(zip(*solvers, strict=True), rounds), 1):
            modelled, objectives = zip(*solved, strict=True)
            blend = intruder + _JANSSEN_SHARE * masking.steadiness**1.5 * (np.array(modelled) - intruder)
            yield Change(fill - blend, _PREVIEW + (1 - _PREVIEW) * index / rounds, sum(objectives), as_noise)

    return in_blocks(task, separator.channels, separator.reached, BLOCK_SECONDS, estimates)


def _subtractions(found: Sequence[Tones], intruder: Floats, finding: Finding) -> Iterator[Change]:
    """The objective is the energy that is left of the network's intruder."""
    count = max(len(each.estimates) for each in found)
    for index in range(count):
        rows = np.array([each.estimates[min(index, len(each.estimates) - 1)] for each in found])
        fraction = _PREVIEW + (1 - _PREVIEW) * (index + 1) / count
        yield Change(-rows, fraction, float(np.sum((intruder - rows) ** 2)) + TINY, finding)


class _Masking:
    """The network's gains for one or two channels of a block. Arrays are channels by frames by bins."""

    def __init__(
        self, separator: Separator, parts: Sequence[Separation], block: Span, *, keeps_to_cells: bool
    ) -> None:
        self._audio, self._stft = separator.task.audio, separator.stft
        self._block, self._first = block, parts[0].first
        self._cells = np.array([part.frames.cells for part in parts])
        self._unmarked = _of_equal_length(
            [np.concatenate([part.frames.before, part.frames.after]) for part in parts]
        )
        # The leakage of a mark's sound reaches a frame and a band beyond it.
        self._allowed = to_bins(
            ndimage.maximum_filter(parts[0].frames.drawn, 3) | (not keeps_to_cells), self._cells.shape[2]
        )
        gains = to_bins(np.array([part.gains for part in parts]), self._cells.shape[2])
        power = np.abs(self._cells).astype(float) ** 2
        self._floors = np.array([room_tone(np.abs(each) ** 2) for each in self._unmarked])[:, None]
        # The amount scales the decibels by which a cell falls, and none falls below the room tone.
        heard = np.sqrt(np.clip(gains**2 + self._floors / (power + TINY), TINY, _NEARLY_ONE))
        taken = (1 - gains) * (1 - heard ** separator.task.settings[AMOUNT]) / (1 - heard)
        self._gains = np.where(self._allowed, np.maximum(1 - taken, 0), 1).astype(np.float32)
        # A Wiener gain g leaves an error of g (1 − g) times a cell's power.
        self.expected_error = float(
            np.sum(gains * (1 - gains) * power) / (np.sum((1 - gains) * power) + TINY)
        )

    @property
    def steadiness(self) -> float:
        """How much of the unmarked spectrogram its mean explains: 1 for a held chord."""
        sizes = np.abs(self._unmarked).astype(float)
        return float(np.sum(sizes.sum(axis=1) ** 2) / (sizes.shape[1] * np.sum(sizes**2) + TINY))

    def intruder(self) -> Floats:
        taken = self._cells * (1 - self._gains)
        if len(taken) == 2:
            taken = (taken + intruder_of_pair(self._cells.astype(complex), self._gains, self._unmarked)) / 2
        return self._waveforms(taken)

    def fill(self, seed: int) -> Floats:
        """Return the noise that brings what the gains leave up to the room tone."""
        power = np.abs(self._cells) ** 2
        kept = moving_mean(power * self._gains**2, _FLOOR_BINS, axis=2)
        below = np.maximum(np.minimum(self._floors, moving_mean(power, _FLOOR_BINS, axis=2)) - kept, 0)
        levels = np.sqrt(below * (1 - self._gains**2))
        examples = np.concatenate([self._unmarked, self._cells * self._gains], axis=1)
        mixing = channel_mixing(examples[:, :: examples.shape[1] // _MIXING_FRAMES + 1].transpose(0, 2, 1))
        rng, length = np.random.default_rng([seed, self._block[0]]), (power.shape[1] - 1) * self._stft.hop
        sources = np.array([flat_noise(self._stft, length, rng) for _ in range(mixing.shape[2])])
        return self._waveforms(levels * np.einsum("bcs,sbf->cfb", mixing, sources))

    def modelled(self, row: int, channel: int) -> Iterator[tuple[Floats, float]]:
        """Yield Janssen-TF's estimates of one channel's intruder."""
        audio, hop, count = self._audio, self._stft.hop, self._gains.shape[1]
        # Beside a block of a long mark lies more of the intruder, which the model must not learn.
        before, after = (_MODEL_FRAMES if self._gains[:, edge].min() == 1 else 0 for edge in (0, -1))
        start = (self._first - before) * hop
        signal = audio.read(start, start + (before + count + after - 1) * hop)[:, channel]
        gains = np.pad(self._gains[row], ((before, after), (0, 0)), constant_values=1).T
        for intruder, objective in soft_janssen(signal, gains, self._stft, audio.rate):
            yield self._in_block(intruder, start), objective

    def _waveforms(self, cells: Complexes) -> Floats:
        start, length = self._first * self._stft.hop, (cells.shape[1] - 1) * self._stft.hop
        return np.array([self._in_block(self._stft.inverse(each.T, length), start) for each in cells])

    def _in_block(self, signal: Floats, start: int) -> Floats:
        return ArrayAudio(signal, 1).read(self._block[0] - start, self._block[1] - start)[:, 0]


def _of_equal_length(frames: Sequence[Complexes]) -> Complexes:
    """A mark on one channel may hide frames of that channel alone."""
    return np.array([each[: min(map(len, frames))] for each in frames])
