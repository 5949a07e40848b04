"""Runs the separator's network over a mark, a block and a channel at a time."""

from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.bands import CENTRES_HZ, WIDTHS, band_power, stft_at, to_bands
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import OVERLAP, frame_spectra
from spectroedit.model.arrays import Bools, Complexes, Floats, Span
from spectroedit.model.blocks import block_spans
from spectroedit.model.boxes import to_cells
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.task import Task, span_of
from spectroedit.nets.runner import run_network
from spectroedit.nets.separator_inputs import (
    CONTEXT_FRAMES,
    FRAME_MULTIPLE,
    MARGIN_FRAMES,
    MarkedFrames,
    separator_inputs,
)
from spectroedit.reader.passages import read_channels

BLOCK_SECONDS = 2.5
_JUDGED_BLOCKS, _JUDGED_CHANNELS = 4, 4  # the loudest of a mark tell whether it holds an intruder
_GUARD_FRAMES = OVERLAP // 2  # a frame this near to a mark overlaps it


@dataclass(frozen=True, eq=False)
class Separation:
    """What the network says of one channel of a block. Arrays are frames by bins, or frames by bands."""

    first: int  # frame, counted from the recording's start
    frames: MarkedFrames
    gains: Floats  # that keep the programme; 1 outside the marked time
    presence: float  # the log odds of an intruder


class Separator:
    def __init__(self, task: Task, mark: Mark) -> None:
        self.task, self.mark, self.stft = task, mark, stft_at(task.audio.rate)
        self.channels, self._span = channels_of(mark, task.audio.channels), span_of(task, mark)
        # The frames that may change reach this far beyond the mark.
        reach = (OVERLAP - 1) * self.stft.hop + self.stft.hop // 2
        self.reached = max(self._span[0] - reach, 0), min(self._span[1] + reach, task.audio.frames)
        self._sides: dict[int, tuple[Complexes, Complexes]] = {}
        self._judged: dict[tuple[Span, int], Separation] = {}

    def separation(self, block: Span, channel: int) -> Separation:
        return self._judged.get((block, channel)) or self._separated(block, channel)

    def measurements(self) -> dict[str, float]:
        """Return what the scorer weighs: the network's verdict, and the level of the marked cells."""
        audio = self.task.audio
        blocks = block_spans(audio, self.reached, BLOCK_SECONDS)
        powers = np.array([audio.read(*block)[:, self.channels].var(axis=0) for block in blocks])
        rows = []
        for column in np.argsort(-powers.max(axis=0), kind="stable")[:_JUDGED_CHANNELS]:
            keys = [
                (blocks[row], self.channels[column])
                for row in np.argsort(-powers[:, column])[:_JUDGED_BLOCKS]
            ]
            self._judged |= {key: self.separation(*key) for key in keys}
            rows.append(np.array([_measured(self._judged[key]) for key in keys]))
        surest = max(rows, key=lambda own: own[:, 0].mean())
        presence, taken, excess, typical = surest.mean(axis=0).tolist()
        # In cells that are all but empty, the network hears only the edges of the hole.
        sounding = float(np.clip(1 + excess / 2, 0, 1))
        return {
            "presence": presence * sounding,
            "highest_presence": float(surest[:, 0].max()) * sounding,
            "taken": taken,
            "raised": max(excess, 0),
            "sunken": max(min(typical, 0), -1),
            "lowered": min(excess, 0),
        }

    def _separated(self, block: Span, channel: int) -> Separation:
        hop, rate, (start, stop) = self.stft.hop, self.task.audio.rate, self._span
        first = max(block[0], start) // hop - MARGIN_FRAMES
        count = min(block[1], stop) // hop + MARGIN_FRAMES + 1 - first
        spare = -count % FRAME_MULTIPLE
        places = np.arange(count + spare, dtype=np.float32) + (first := first - spare // 2) - start // hop
        since_start, until_end = places - start % hop / hop, (stop - start // hop * hop) / hop - places
        times = (first + np.arange(len(places))) * hop / rate
        drawn = (
            to_bands(to_cells(self.mark.boxes, times, self.stft.frequencies(rate)).T.astype(np.float32)) > 0
        )
        if self.mark.high >= rate / 2:  # in training, a mark with an open top covers the empty bands too
            drawn |= drawn[:, rate / 2 > CENTRES_HZ][:, -1:] & (rate / 2 <= CENTRES_HZ)
        cells = self._cells(channel, first, len(places))
        frames = MarkedFrames(cells, drawn, since_start, until_end, *self._unmarked(channel))
        gains, presence = run_network("separator", inputs=separator_inputs(frames))
        return Separation(
            first, frames, np.where(frames.during[:, None], gains.clip(0, 1), 1), float(presence)
        )

    def _cells(self, channel: int, first: int, count: int) -> Complexes:
        stft = self.stft
        start = first * stft.hop - stft.size // 2
        (signal,) = read_channels(
            self.task.audio, [channel], start, start + (count - 1) * stft.hop + stft.size
        )
        return frame_spectra(signal, stft.size, stft.hop, stft.window)

    def _unmarked(self, channel: int) -> tuple[Complexes, Complexes]:
        """Return the frames before and after the mark that lie in the recording, and under no other mark."""
        if channel not in self._sides:
            hop, (start, stop) = self.stft.hop, self._span
            firsts = start // hop - _GUARD_FRAMES - CONTEXT_FRAMES, -(-stop // hop) + _GUARD_FRAMES + 1
            before, after = (
                self._cells(channel, first, CONTEXT_FRAMES)[self._is_clear(channel, first)]
                for first in firsts
            )
            # Two channels are worked on at a time, and many would fill the memory.
            self._sides = dict(
                [*list(self._sides.items())[1 - _JUDGED_CHANNELS :], (channel, (before, after))]
            )
        return self._sides[channel]

    def _is_clear(self, channel: int, first: int) -> Bools:
        audio, half = self.task.audio, self.stft.size // 2
        centres = (first + np.arange(CONTEXT_FRAMES)) * self.stft.hop
        clear = (centres >= half) & (centres <= audio.frames - half)
        for other in self.task.neighbours:
            if (
                channel in channels_of(other, audio.channels)
                and other.low <= self.mark.high
                and self.mark.low <= other.high
            ):
                clear &= (centres + half <= other.start * audio.rate) | (
                    centres - half >= other.end * audio.rate
                )
        return clear


def _measured(separation: Separation) -> tuple[float, ...]:
    """Return the presence, and three figures of the drawn cells in bels.

    They are what the gains take, and the excess over the sides, in all and in the median frame.
    """
    frames = separation.frames
    power, weights = band_power(frames.cells).astype(float), frames.drawn * WIDTHS
    taken = np.log10(
        (np.sum(power * weights) + TINY) / (np.sum(power * weights * separation.gains**2) + TINY)
    )
    sides = band_power(np.concatenate([frames.before, frames.after])).astype(float)
    usual = sides.mean(axis=0) if len(sides) else power.mean(axis=0)
    marked, expected = (
        np.sum(each * weights, axis=1)[frames.drawn.any(axis=1)] + TINY for each in (power, usual)
    )
    excess = (
        np.log10([marked.sum() / expected.sum(), np.median(marked / expected)])
        if len(marked)
        else np.zeros(2)
    )
    return float(np.clip(separation.presence, -10, 10)), float(min(taken, 2)), *excess.clip(-2, 2).tolist()
