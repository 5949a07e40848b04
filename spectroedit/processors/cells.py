"""Runs a treatment of cells over a mark: channel by channel, and in blocks so that memory stays bounded."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from spectroedit.dsp.gains import LOUDEST, held_below
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.separation import MarkedSpectrogram
from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.windows import blur, ramp, window_size
from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.audio import Patch
from spectroedit.model.boxes import to_cells
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, channels_of, marked_cells
from spectroedit.model.task import Iterate, Task, no_context, span_of
from spectroedit.processors.options import CONTEXT

_WINDOW_SECONDS = 0.0232
_WINDOW_RANGE_SECONDS = (0.0029, 0.0928)
_LEAST_BINS = 4  # across the mark's band
_BLOCK_SECONDS = 2.0
_MARGIN_SECONDS = 0.1  # read on each side of a block
_CROSSFADE_SECONDS = 0.02
_CONTEXT_SECONDS = 0.5
_NEAR_SECONDS = 0.05  # the time constant with which frames further from the mark count less
_MAX_EXAMPLES = 256  # frames on each side
_EXCESS_DB = (-10.0, 30.0)
_TOGETHER = 2  # channels whose steps are shown at once


@dataclass(frozen=True, eq=False)
class Change:
    """One estimate of what to add to a scene's signal."""

    samples: Floats
    fraction: float
    objective: float | None = None
    finding: Finding | None = None  # where the cells tell more of the fault


# It is also given the channel and the first sample of the scene.
CellFilter = Callable[[MarkedSpectrogram, int, int], Iterator[Change]]


def stft_for(mark: Mark, rate: int) -> Stft:
    """Return a window that is short enough for the mark's length, and long enough for its band."""
    seconds = max(
        min(_WINDOW_SECONDS, (mark.end - mark.start) / 2), _LEAST_BINS / max(mark.high - mark.low, 1)
    )
    return Stft(window_size(float(np.clip(seconds, *_WINDOW_RANGE_SECONDS)), rate))


class Contrast(NamedTuple):
    """By how many dB marked cells exceed what their surroundings lead one to expect."""

    typical: float  # as a mean over the cells
    loud: float  # as a mean over their power


def contrast_of(task: Task, mark: Mark, skipped: Sequence[Span] = ()) -> Contrast:
    """Return that of the channel in which the mark stands out most, without the frames over `skipped`."""
    stft, span = stft_for(mark, task.audio.rate), span_of(task, mark)
    middle, half = (span[0] + span[1]) // 2, round(_BLOCK_SECONDS / 2 * task.audio.rate)
    block = max(span[0], middle - half), min(span[1], middle + half)
    brief = replace(task, settings=task.settings.with_values({CONTEXT: 1000 * 3 * _NEAR_SECONDS}))
    contrasts = []
    for channel in channels_of(mark, task.audio.channels):
        with suppress(RepairRefusedError):  # with nothing around it, nothing stands out
            scene, offset = _Lane(brief, mark, stft, channel).scene(block, stft.size)
            power, counted = scene.power + TINY, scene.marked.copy()
            centres, reach = offset + np.arange(power.shape[1]) * stft.hop, stft.size // 2 + stft.hop
            for start, stop in skipped:
                counted[:, (start - reach < centres) & (centres < stop + reach)] = False
            excess = 10 * np.log10(blur(blur(power, 1), 1, axis=1) / scene.expected)[counted]
            if excess.size:
                loud = np.average(excess, weights=power[counted])
                contrasts.append(Contrast(float(excess.clip(*_EXCESS_DB).mean()), min(loud, _EXCESS_DB[1])))
    return max(contrasts, key=sum, default=Contrast(0, 0))


def treat_cells(task: Task, mark: Mark, treatment: CellFilter) -> Iterator[Iterate]:
    stft, span = stft_for(mark, task.audio.rate), span_of(task, mark)
    reach = stft.size // 2 + stft.hop
    first, last = max(span[0] - reach, 0), min(span[1] + reach, task.audio.frames)
    edges = (
        np.linspace(first, last, int((last - first) / (_BLOCK_SECONDS * task.audio.rate)) + 2)
        .astype(int)
        .tolist()
    )
    blocks = list(pairwise(edges))
    channels = channels_of(mark, task.audio.channels)
    groups = [channels[index : index + _TOGETHER] for index in range(0, len(channels), _TOGETHER)]
    done: tuple[Patch, ...] = ()
    for group_index, group in enumerate(groups):
        lanes = [_Lane(task, mark, stft, channel) for channel in group]
        for block_index, block in enumerate(blocks):
            runs = [lane.run(block, treatment) for lane in lanes]
            for _ in zip_longest(*runs):
                changes = [lane.change for lane in lanes]
                objectives = [change.objective for change in changes if change.objective is not None]
                fraction = (block_index + min(change.fraction for change in changes)) / len(blocks)
                yield Iterate(
                    (group_index + fraction) / len(groups),
                    sum(objectives) if len(objectives) == len(lanes) else None,
                    done + tuple(lane.patch for lane in lanes),
                    findings=tuple(change.finding for change in changes if change.finding)[:1],
                )
            done += tuple(lane.patch for lane in lanes)


@dataclass
class _Lane:
    """One channel's way through the blocks."""

    task: Task
    mark: Mark
    stft: Stft
    channel: int
    change: Change = field(init=False)
    patch: Patch = field(init=False)

    def __post_init__(self) -> None:
        self._span = span_of(self.task, self.mark)
        self._tail: Floats = np.empty(0)  # the last block's change, where it reaches into the next
        context = (self.task.settings[CONTEXT] or 1000 * _CONTEXT_SECONDS) / 1000 * self.task.audio.rate
        count = int(np.clip(context / self.stft.hop, 1, _MAX_EXAMPLES))
        self._sides = [self._side(count, direction) for direction in (-1, 1)]
        reach = count * self.stft.hop
        beside = [self.task.audio.read(at, at + reach) for at in (self._span[0] - reach, self._span[1])]
        self._peak_beside = np.abs(np.concatenate(beside)[:, self.channel]).max()

    def run(self, block: Span, treatment: CellFilter) -> Iterator[None]:
        audio = self.task.audio
        scene, offset = self.scene(block, max(round(_MARGIN_SECONDS * audio.rate), self.stft.size))
        signal = scene.signal
        own, tail = slice(block[0] - offset, block[1] - offset), self._tail
        changes = (
            treatment(scene, self.channel, offset) if scene.marked.any() else iter([Change(0 * signal, 1)])
        )
        ceiling = LOUDEST * max(self._peak_beside, np.abs(signal).max())
        for self.change in changes:
            added = self.change.samples[own].copy()
            added[: len(tail)] += (tail - added[: len(tail)]) * ramp(len(tail))[::-1]
            changed = (signal[own] + added)[None]
            held = held_below(
                changed, slice(None), np.ones(len(added), bool), np.array([ceiling]), audio.rate
            )
            self.patch = Patch(self.channel, block[0], held[0])
            yield
        self._tail = self.change.samples[own.stop :][: round(_CROSSFADE_SECONDS * audio.rate)]

    def scene(self, block: Span, margin: int) -> tuple[MarkedSpectrogram, int]:
        """Return the scene of a block and its margins, and the sample at which it begins."""
        rate, stft = self.task.audio.rate, self.stft
        offset = (block[0] - margin) // stft.hop * stft.hop
        signal = self.task.audio.read(offset, block[1] + margin)[:, self.channel].copy()
        cells = stft.forward(signal)
        times = stft.times(cells.shape[1], rate, offset)
        # A tight mark leaves out the frames and bins that its damage leaks into.
        seconds, hertz = stft.hop / rate / 2, rate / stft.size / 2
        boxes = self.mark.boxes + np.array([-seconds, seconds, -hertz, hertz])
        marked = to_cells(boxes, times, stft.frequencies(rate))
        (before, early), (after, late) = self._sides
        before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        share = (
            np.clip((times - self.mark.start) / max(self.mark.end - self.mark.start, 1e-9), 0, 1) * 0.8 + 0.1
        )
        expected = before[:, None] * (1 - share) + after[:, None] * share
        if np.isnan(expected).any():
            expected = np.where(np.isnan(expected), _across_frequency(np.abs(cells) ** 2, marked), expected)
        expected = blur(expected, 0.2) + TINY
        quieter = np.fmin(blur(np.minimum(before, after), 0.2) + TINY, expected.min(axis=1))[:, None]
        return MarkedSpectrogram(
            signal, rate, stft, cells, marked, expected, quieter, np.c_[early, late]
        ), offset

    def _side(self, count: int, direction: int) -> tuple[Floats, Floats]:
        """Return the power per bin beside the mark, NaN where unknown, and the frames that it comes from."""
        audio, stft = self.task.audio, self.stft
        edge = OVERLAP // 2
        length = (count + 2 * edge - 1) * stft.hop
        # The nearest frame reaches a hop into the mark, where its window has all but closed.
        start = self._span[1] - stft.hop if direction > 0 else self._span[0] + stft.hop - length
        power = np.abs(stft.forward(audio.read(start, start + length)[:, self.channel])) ** 2
        centres = start + np.arange(power.shape[1]) * stft.hop
        usable = (centres >= stft.size // 2) & (centres <= audio.frames - stft.size // 2)
        usable[:edge] = usable[-edge:] = False
        usable = usable & ~self._under_neighbours(centres / audio.rate)
        order = slice(None, None, direction)
        power, usable = power[:, order], usable[:, order]
        weights = usable * np.exp(-np.arange(power.shape[1]) * stft.hop / audio.rate / _NEAR_SECONDS)
        totals = weights.sum(axis=1)
        level = np.where(totals > 0, np.sum(weights * power, axis=1) / np.maximum(totals, 1e-300), np.nan)
        return level, np.where(usable, power, np.nan_to_num(level)[:, None])[:, usable.any(axis=0)]

    def _under_neighbours(self, times: Floats) -> Bools:
        rate, seconds = self.task.audio.rate, self.stft.size / self.task.audio.rate
        near = [
            each
            for each in self.task.neighbours
            if each.end > times[0] - seconds and each.start < times[-1] + seconds
        ]
        cells = marked_cells(near, self.channel, times, self.stft.frequencies(rate))
        for _ in range(OVERLAP // 2):
            cells = blur(blur(cells.astype(np.float32), 1), 1, axis=1) > 0
        return cells


def _across_frequency(power: Floats, marked: Bools) -> Floats:
    """With nothing before or after the mark, as under a hum, the bins above and below have to serve."""
    free = ~marked.any(axis=1)
    if not free.any():
        raise no_context()
    level = np.log(power[:, marked.any(axis=0)].mean(axis=1) + TINY) if marked.any() else np.zeros(len(power))
    return np.exp(np.interp(np.arange(len(power)), np.flatnonzero(free), level[free]))[:, None]
