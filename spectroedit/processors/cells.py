"""Filters the cells of a mark by what lies around it, for attenuation, patches and tones."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from spectroedit.dsp.gains import LOUDEST, held_below
from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.windows import blur, window_size
from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.boxes import to_cells
from spectroedit.model.marks import Mark, channels_of, marked_cells
from spectroedit.model.task import Iterate, Task, no_context, span_of
from spectroedit.processors.blocks import Change, in_blocks
from spectroedit.processors.options import CONTEXT

_WINDOW_SECONDS = 0.0232
_WINDOW_RANGE_SECONDS = (0.0029, 0.0928)
_LEAST_BINS = 4  # across the mark's band
_BLOCK_SECONDS = 2.0
_MARGIN_SECONDS = 0.1  # read on each side of a block
_CONTEXT_SECONDS = 0.5
_NEAR_SECONDS = 0.05  # the time constant with which frames further from the mark count less
_MOST_FRAMES = 256  # frames on each side


# Returns what to add to the signal. It is also given the channel, and the sample at which that begins.
CellFilter = Callable[[MarkedSpectrogram, int, int], Floats]


def stft_for(mark: Mark, rate: int) -> Stft:
    """Return a window that is short enough for the mark's length, and long enough for its band."""
    seconds = max(
        min(_WINDOW_SECONDS, (mark.end - mark.start) / 2), _LEAST_BINS / max(mark.high - mark.low, 1)
    )
    return Stft(window_size(float(np.clip(seconds, *_WINDOW_RANGE_SECONDS)), rate))


def treat_cells(task: Task, mark: Mark, cell_filter: CellFilter) -> Iterator[Iterate]:
    stft, span = stft_for(mark, task.audio.rate), span_of(task, mark)
    reach = stft.size // 2 + stft.hop

    def estimates(channels: Sequence[int], block: Span) -> Iterator[Change]:
        rows = []
        for channel in channels:
            surroundings = Surroundings(task, mark, channel)
            spectrogram, offset = surroundings.spectrogram(block)
            signal = spectrogram.signal
            changed = (
                signal + cell_filter(spectrogram, channel, offset) if spectrogram.marked.any() else signal
            )
            ceiling = np.array([LOUDEST * max(surroundings.peak, np.abs(signal).max())])
            held = held_below(
                changed[None], slice(None), np.ones(len(signal), bool), ceiling, task.audio.rate
            )
            rows.append((held[0] - signal)[block[0] - offset : block[1] - offset])
        yield Change(np.array(rows), 1.0)

    reached = max(span[0] - reach, 0), min(span[1] + reach, task.audio.frames)
    return in_blocks(task, channels_of(mark, task.audio.channels), reached, _BLOCK_SECONDS, estimates)


class Surroundings:
    """The sound before and after a mark, on one channel."""

    def __init__(self, task: Task, mark: Mark, channel: int) -> None:
        self.task, self.mark, self.channel = task, mark, channel
        self.stft, self._span = stft_for(mark, task.audio.rate), span_of(task, mark)
        context = (task.settings[CONTEXT] or 1000 * _CONTEXT_SECONDS) / 1000 * task.audio.rate
        count = int(np.clip(context / self.stft.hop, 1, _MOST_FRAMES))
        self._sides = [self._side(count, direction) for direction in (-1, 1)]
        reach = count * self.stft.hop
        beside = [task.audio.read(at, at + reach) for at in (self._span[0] - reach, self._span[1])]
        self.peak = float(np.abs(np.concatenate(beside)[:, channel]).max())

    def spectrogram(self, block: Span) -> tuple[MarkedSpectrogram, int]:
        """Return the cells of a block and its margins, and the sample at which it begins."""
        rate, stft = self.task.audio.rate, self.stft
        margin = max(round(_MARGIN_SECONDS * rate), stft.size)
        offset = (block[0] - margin) // stft.hop * stft.hop
        signal = self.task.audio.read(offset, block[1] + margin)[:, self.channel].copy()
        cells = stft.forward(signal)
        times = stft.times(cells.shape[1], rate, offset)
        # A tight mark leaves out the frames and bins that its damage leaks into.
        seconds, hertz = stft.hop / rate / 2, rate / stft.size / 2
        boxes = self.mark.boxes + np.array([-seconds, seconds, -hertz, hertz])
        marked = to_cells(boxes, times, stft.frequencies(rate))
        before, after = self._sides
        before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        share = (
            np.clip((times - self.mark.start) / max(self.mark.end - self.mark.start, 1e-9), 0, 1) * 0.8 + 0.1
        )
        expected = before[:, None] * (1 - share) + after[:, None] * share
        if np.isnan(expected).any():
            expected = np.where(np.isnan(expected), _across_frequency(np.abs(cells) ** 2, marked), expected)
        expected = blur(expected, 0.2) + TINY
        quieter = np.fmin(blur(np.minimum(before, after), 0.2) + TINY, expected.min(axis=1))[:, None]
        return MarkedSpectrogram(signal, rate, stft, cells, marked, expected, quieter), offset

    def _side(self, count: int, direction: int) -> Floats:
        """Return the power per bin beside the mark, NaN where unknown."""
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
        return np.where(totals > 0, np.sum(weights * power, axis=1) / np.maximum(totals, 1e-300), np.nan)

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
