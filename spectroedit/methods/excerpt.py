"""The stretch of a recording that one repair works on."""

import math
from dataclasses import dataclass

import numpy as np

from spectroedit.methods.contract import Task
from spectroedit.model.arrays import Bools, Floats
from spectroedit.model.audio import Patch
from spectroedit.model.marks import Mark, channels_of

Span = tuple[int, int]  # first sample, and one past the last


@dataclass(frozen=True, eq=False)
class Excerpt:
    samples: Floats  # marked channels by frames
    channels: tuple[int, ...]
    offset: int  # of the first frame in the recording
    rate: int
    suspect: Bools  # frames under other marks, which are no evidence

    def flags(self, spans: list[Span]) -> Bools:
        """Return which frames lie in `spans` of the recording."""
        flags = np.zeros(self.samples.shape[1], bool)
        for start, stop in spans:
            flags[max(start - self.offset, 0) : max(stop - self.offset, 0)] = True
        return flags

    def local(self, span: Span) -> slice:
        return slice(span[0] - self.offset, span[1] - self.offset)

    def patches(self, samples: Floats, spans: list[Span]) -> tuple[Patch, ...]:
        return tuple(
            Patch(channel, span[0], np.array(row[self.local(span)], np.float64))
            for span in spans
            for channel, row in zip(self.channels, samples, strict=True)
        )


def span_of(task: Task, mark: Mark | None = None) -> Span:
    """Return the samples under a mark: at least one, and none beyond the recording."""
    mark, audio = mark or task.mark, task.audio
    # Rounding first keeps a bound that was computed from a sample number on that sample.
    start = min(math.floor(round(mark.start * audio.rate, 3)), audio.frames - 1)
    return start, min(max(math.ceil(round(mark.end * audio.rate, 3)), start + 1), audio.frames)


def read_excerpt(task: Task, span: Span, context: int) -> Excerpt:
    start, stop = max(span[0] - context, 0), min(span[1] + context, task.audio.frames)
    channels = channels_of(task.mark, task.audio.channels)
    samples = np.ascontiguousarray(task.audio.read(start, stop).T[list(channels)])
    excerpt = Excerpt(samples, channels, start, task.audio.rate, np.zeros(stop - start, bool))
    excerpt.suspect[:] = excerpt.flags([span_of(task, other) for other in task.neighbours])
    excerpt.suspect[excerpt.local(span)] = False
    return excerpt
