"""What the removals share: reading parts of a long mark, and reporting on a block."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from spectroedit.dsp.denoising import Where
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import read_by_channel
from spectroedit.model.findings import Finding
from spectroedit.model.marks import channels_of, marked_cells
from spectroedit.model.strokes import is_full_band
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.account import measured
from spectroedit.processors.blocks import changes
from spectroedit.processors.options import REDUCTION, STRENGTH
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
    return read_by_channel(task.audio, channels_of(task.mark, task.audio.channels), *span)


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


@dataclass(frozen=True)
class Absent(Profile):
    """The analysis found that the fault is not there."""

    kind: str

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        yield Iterate(1.0, None, (), not_found(self.kind))


def marked_part(task: Task, start: int) -> Where | None:
    """Return which cells of an STFT from sample `start` on are marked, or None for a mark of full height."""
    mark, rate = replace(task.mark, channels=None), task.audio.rate
    if is_full_band(mark, rate) and len(mark.boxes) == 1:
        return None
    return lambda times, hertz: marked_cells([mark], 0, times + start / rate, hertz)


def removed(task: Task, span: Span, rows: Floats, kind: str, **facts: Any) -> Iterate:
    """Return the result of a block. `rows` are its marked channels, and `facts` are fields of a `Finding`."""
    channels, observed = channels_of(task.mark, task.audio.channels), read_rows(task, span)
    patches = tuple(changes(channels, span[0], observed, rows))
    finding = Finding(replace(task.mark, kind=kind), **facts)
    if patches:
        finding = measured(
            finding, task.audio, span[0], dict(zip(channels, zip(observed, rows, strict=True), strict=True))
        )
    elif task.settings[STRENGTH] and task.settings[REDUCTION] != 0:
        return Iterate(1.0, None, (), not_found(kind))
    return Iterate(1.0, None, patches, describe([finding], task.audio.rate), (finding,))
