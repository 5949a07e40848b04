"""The stretch of a recording in which a fault is repaired, with the other damage in it blanked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.audio import Patch
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.task import Task, no_context, span_of

MAX_GAP_SECONDS = 5  # of sound that is replaced outright
_LEAST_CONTEXT = 8  # samples


@dataclass(frozen=True, eq=False)
class Excerpt:
    samples: Floats  # marked channels by frames
    channels: tuple[int, ...]
    offset: int  # of the first frame in the recording
    rate: int
    suspect: Bools  # frames that are lost too, and so are no evidence

    def flags(self, spans: Sequence[Span]) -> Bools:
        """Return which frames lie in `spans` of the recording."""
        flags = np.zeros(self.samples.shape[1], bool)
        for start, stop in spans:
            flags[max(start - self.offset, 0) : max(stop - self.offset, 0)] = True
        return flags

    def local(self, span: Span) -> slice:
        return slice(max(span[0] - self.offset, 0), max(span[1] - self.offset, 0))

    def patches(self, samples: Floats, spans: Sequence[Span]) -> tuple[Patch, ...]:
        return tuple(
            Patch(channel, span[0], np.array(row[self.local(span)], np.float64))
            for span in spans
            for channel, row in zip(self.channels, samples, strict=True)
        )


def read_excerpt(task: Task, span: Span, context: int, *, needs_context: bool = True) -> Excerpt:
    """Read `span` and what lies around it, which must hold some sound that is not lost."""
    start, stop = max(span[0] - context, 0), min(span[1] + context, task.audio.frames)
    channels = channels_of(task.mark, task.audio.channels)
    samples = np.ascontiguousarray(task.audio.read(start, stop).T[list(channels)])
    excerpt = Excerpt(samples, channels, start, task.audio.rate, np.zeros(stop - start, bool))
    excerpt.suspect[:] = excerpt.flags(spans_near(task, task.lost, start, stop))
    excerpt.suspect[excerpt.local(span_of(task))] = excerpt.suspect[excerpt.local(span)] = False
    if needs_context and stop - start - (span[1] - span[0]) - excerpt.suspect.sum() < min(
        _LEAST_CONTEXT, context
    ):
        raise no_context()
    samples[:, excerpt.suspect] = 0
    return excerpt


def spans_near(task: Task, marks: Iterable[Mark], start: int, stop: int) -> list[Span]:
    """Return the samples under those `marks` on the task's channels that lie between `start` and `stop`.

    A band that runs through the mark is left out: it is part of the sound to continue, and its own
    repair will take it out again.
    """
    rate, mark, count = task.audio.rate, task.mark, task.audio.channels
    channels = set(channels_of(mark, count))
    return [
        span_of(task, other)
        for other in marks
        if other.end * rate >= start
        and other.start * rate < stop
        and channels.intersection(channels_of(other, count))
        and not (other.start < mark.end and other.end > mark.start and other.high - other.low < rate / 4)
    ]
