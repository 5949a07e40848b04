"""The stretches of a recording in which faults are located and repaired."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.audio import Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding, found
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.reading import Reading
from spectroedit.model.task import Task

MAX_MARK_SECONDS = 60
MAX_GAP_SECONDS = 5  # of sound that is replaced outright
_LEAST_CONTEXT = 8  # samples


@dataclass(frozen=True, eq=False)
class Passage:
    """One channel, with what the network says of it."""

    samples: Floats  # they reach beyond the reading, but not beyond the recording
    offset: int  # of the first sample in the recording
    rate: int
    reading: Reading

    def local(self, span: Span) -> slice:
        return slice(max(span[0] - self.offset, 0), max(span[1] - self.offset, 0))

    def finding(self, kind: str, spans: Iterable[Span], confidence: float, *, exact: bool = False) -> Finding:
        finding = found(kind, spans, self.rate, [self.reading.channel], confidence)
        return replace(finding, exact=True) if exact else finding

    def with_reading(self, finding: Finding) -> Finding:
        """Give a finding the frames that its treatment will need."""
        if finding.readings or not finding.spans:
            return finding
        return replace(finding, readings=(self.reading.within(finding.extent),))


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


def span_of(task: Task, mark: Mark | None = None) -> Span:
    """Return the samples under a mark: at least one, and none beyond the recording."""
    mark, audio = mark or task.mark, task.audio
    if not audio.frames:
        raise no_context()
    # Rounding first keeps a bound that was computed from a sample number on that sample.
    start = min(math.floor(round(mark.start * audio.rate, 3)), audio.frames - 1)
    return start, min(max(math.ceil(round(mark.end * audio.rate, 3)), start + 1), audio.frames)


def check_mark(task: Task, longest: float = MAX_MARK_SECONDS) -> None:
    check_length(span_of(task), task.audio.rate, longest)


def check_length(span: Span, rate: int, longest: float) -> None:
    if span[1] - span[0] > longest * rate + 1:
        raise RepairRefusedError(f"it is longer than the {longest} s that this repair can handle; mark less.")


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


def no_context() -> RepairRefusedError:
    return RepairRefusedError("there is no unmarked sound around it to go on; mark less.")
