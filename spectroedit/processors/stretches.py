"""What the removals share: reading parts of a long mark, and reporting on a block."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.findings import Finding
from spectroedit.model.marks import channels_of
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.blocks import changes
from spectroedit.processors.options import STRENGTH
from spectroedit.processors.wording import describe, not_found

_FADE_SECONDS = 0.005


def spread(span: Span, length: int, most: int) -> list[Span]:
    """Return stretches of at most `length` that cover `span`, or `most` of them spread evenly over it."""
    start, stop = span
    if stop - start > length * most:
        return [
            (first, first + length) for first in np.linspace(start, stop - length, most, dtype=int).tolist()
        ]
    edges = np.linspace(start, stop, -((start - stop) // length) + 1, dtype=int).tolist()
    return list(pairwise(edges))


def read_rows(task: Task, span: Span) -> Floats:
    """Return the marked channels by frames."""
    return np.ascontiguousarray(task.audio.read(*span).T[list(channels_of(task.mark, task.audio.channels))])


def within_mark(task: Task, span: Span) -> Span:
    first, last = span_of(task)
    return min(max(span[0], first), last), max(min(span[1], last), first)


def mark_fades(task: Task, span: Span) -> Floats:
    """Return a gain for each sample of `span` that fades inside the mark's ends, so that no seam clicks."""
    (first, last), samples = span_of(task), np.arange(*span) + 0.5
    # The recording's own ends are no seams.
    since = samples - first if first else np.full(len(samples), np.inf)
    until = last - samples if last < task.audio.frames else np.inf
    fades: Floats = np.clip(np.minimum(since, until) / (_FADE_SECONDS * task.audio.rate), 0, 1)
    return fades * fades * (3 - 2 * fades)


def dbfs(amplitude: float) -> float:
    return float(20 * np.log10(max(amplitude, 1e-15)))


@dataclass(frozen=True)
class Absent(Profile):
    """The analysis found that the fault is not there."""

    kind: str

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        yield Iterate(1.0, None, (), not_found(self.kind))


def removed(task: Task, span: Span, rows: Floats, kind: str, **facts: Any) -> Iterate:
    """Return the result of a block. `rows` are its marked channels, and `facts` are fields of a `Finding`."""
    channels = channels_of(task.mark, task.audio.channels)
    patches = tuple(changes(channels, span[0], read_rows(task, span), rows))
    if not patches and task.settings[STRENGTH]:
        return Iterate(1.0, None, (), not_found(kind))
    finding = Finding(replace(task.mark, kind=kind), treatment="removing" if patches else None, **facts)
    return Iterate(1.0, None, patches, describe([finding], task.audio.rate), (finding,))
