"""Decrackle: the soft solve of `declick`, for all the ticks that the reader sees in a stretch at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.decrackling import decrackle
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.findings import SURE, Finding
from spectroedit.model.marks import channels_of
from spectroedit.model.reading import Reading
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.excerpt import read_excerpt
from spectroedit.processors.options import STRENGTH
from spectroedit.processors.stretches import Absent, removed, spread, within_mark
from spectroedit.reader.passages import read_passages

_CONTEXT_SECONDS = 0.1
_STRETCH_SECONDS, _MOST_STRETCHES = 4.0, 8  # that are analysed
_WORN = 1.0  # sure ticks a second, from which a recording crackles
_SURE_TICK = 0.9
_LEAST_CHANCE = 0.05


@dataclass(frozen=True)
class CrackleProfile(Profile):
    worn: tuple[int, ...]  # channels

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        passages = read_passages(task.audio, self.worn, span)
        yield _decrackled(task, span, (each.reading.within(within_mark(task, span)) for each in passages))


def analyse(task: Task) -> CrackleProfile | Absent:
    """Intact sound has a tick here and there, from lips or keys. A worn surface has them throughout."""
    rate, worn = task.audio.rate, set[int]()
    channels = channels_of(task.mark, task.audio.channels)
    for stretch in spread(span_of(task), round(_STRETCH_SECONDS * rate), _MOST_STRETCHES):
        for passage in read_passages(task.audio, [each for each in channels if each not in worn], stretch):
            ticks = len(runs(passage.reading.within(stretch).chance("click") > _SURE_TICK))
            if ticks > _WORN * (stretch[1] - stretch[0]) / rate:
                worn.add(passage.reading.channel)
    return CrackleProfile(tuple(sorted(worn))) if worn else Absent("crackle")


def remove_found(task: Task, finding: Finding) -> Iterator[Iterate]:
    """Decrackle a stretch that the reader has read already."""
    if spans := [each.span(0, len(each.power)) for each in finding.readings]:
        span = (
            max(min(start for start, _ in spans), 0),
            min(max(stop for _, stop in spans), task.audio.frames),
        )
        result = _decrackled(task, span, finding.readings)
        yield replace(result, findings=tuple(replace(finding, count=each.count) for each in result.findings))


def _decrackled(task: Task, span: Span, readings: Iterable[Reading]) -> Iterate:
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * task.audio.rate), needs_context=False)
    rows = dict(zip(excerpt.channels, excerpt.samples, strict=True))
    count = sum(_remove_ticks(rows[each.channel], excerpt.offset, each, task) for each in readings)
    return removed(task, span, excerpt.samples[:, excerpt.local(span)], "crackle", count=count)


def _remove_ticks(signal: Floats, offset: int, reading: Reading, task: Task) -> int:
    """Work in place on the part of `signal` that was read, and return the number of ticks."""
    strength, chances = task.settings[STRENGTH], reading.chance("click")
    # The strength multiplies the odds of a tick.
    chances = strength**2 * chances / (1 + (strength**2 - 1) * chances + 1e-9)
    ticking = chances > _LEAST_CHANCE
    first, last = reading.span(0, len(chances))
    span = max(first, offset), min(last, offset + len(signal))
    deviation, smoothness = np.zeros((2, len(signal)))
    inside = slice(span[0] - offset, span[1] - offset)
    deviation[inside] = reading.by_sample(np.sqrt(reading.power * chances) * ticking, span)
    smoothness[inside] = reading.by_sample(reading.smoothness, span)
    signal[:] = decrackle(signal, deviation, smoothness, task.audio.rate)
    return len(runs(chances > SURE))
