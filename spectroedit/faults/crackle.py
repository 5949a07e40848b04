"""Crackle: ticks so many that they are treated together, and not each as a repair of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.decrackling import decrackle
from spectroedit.faults import Treatment
from spectroedit.faults.excerpt import Passage, read_excerpt, span_of
from spectroedit.faults.remedy import Read, Restored
from spectroedit.faults.stretches import read_rows, spread, within_mark
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.findings import SURE, Finding
from spectroedit.model.marks import channels_of
from spectroedit.model.reading import Reading
from spectroedit.model.task import Step, Task

_LEAST_TICKS = 12
_PAUSE_SECONDS = 0.8  # the longest between the ticks of one stretch
_APART_SECONDS = 0.002  # from the next block, so that the marks of a long recording stay apart
_CONTEXT_SECONDS = 0.1
_STUDIED = (4.0, 8)  # seconds of each stretch, and how many
_WORN = 1.0  # sure ticks a second, from which a recording crackles
_SURE_TICK = 0.9
_LEAST_CHANCE = 0.05


def with_crackle(findings: list[Finding], passage: Passage, span: Span) -> list[Finding]:
    """Return the findings of one channel, with crackle in place of the clicks wherever those are dense."""
    rate, apart = passage.rate, round(_APART_SECONDS * passage.rate)
    ticks = sorted(
        (each for each in findings if each.kind == "click" and each.confidence >= SURE), key=_start
    )
    pauses = np.flatnonzero(np.diff([_start(each) for each in ticks]) > _PAUSE_SECONDS * rate) + 1
    for group in np.split(np.arange(len(ticks)), pauses):
        if len(group) >= _LEAST_TICKS:
            first, last = ticks[group[0]].extent[0], ticks[group[-1]].extent[1]
            findings = [each for each in findings if each.kind != "click" or not first <= _start(each) < last]
            extent = max(first, span[0] + apart), min(last, span[1] - apart)
            if extent[0] < extent[1]:
                confidence = float(np.median([ticks[index].confidence for index in group]))
                crackle = passage.finding("crackle", [extent], confidence)
                findings.append(replace(crackle, readings=(passage.reading.within((first, last)),)))
    return findings


def _start(finding: Finding) -> int:
    return finding.extent[0]


def solve(task: Task, finding: Finding) -> Iterator[Step]:
    if not finding.readings:
        return
    first = min(each.span(0, 0)[0] for each in finding.readings)
    last = max(each.span(0, len(each.power))[1] for each in finding.readings)
    span = max(first, 0), min(last, task.audio.frames)
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * task.audio.rate), needs_context=False)
    count = 0
    for reading in finding.readings:
        signal = excerpt.samples[excerpt.channels.index(reading.channel)]
        count += _remove_ticks(signal, excerpt.offset, reading, task)
    yield Step(1.0, None, excerpt.patches(excerpt.samples, [span]), findings=(replace(finding, count=count),))


TREATMENTS = (Treatment("the soft solve", solve, checked=False),)


def _remove_ticks(signal: Floats, offset: int, reading: Reading, task: Task) -> int:
    """Work in place on the part of `signal` that was read, and return the number of ticks."""
    strength, chances = task.settings.strength, reading.chance("click")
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


@dataclass(frozen=True)
class Decrackling:
    finding: Finding
    worn: tuple[int, ...]  # channels

    def restore(self, task: Task, span: Span, read: Read) -> Restored:
        context = round(_CONTEXT_SECONDS * task.audio.rate)
        start, stop = max(span[0] - context, 0), min(span[1] + context, task.audio.frames)
        rows, count = read_rows(task, (start, stop)), 0
        for passage in read(task.audio, self.worn, span):
            signal = rows[channels_of(task.mark, task.audio.channels).index(passage.reading.channel)]
            count += _remove_ticks(signal, start, passage.reading.within(within_mark(task, span)), task)
        return Restored(rows[:, span[0] - start : span[1] - start], count)


def study(task: Task, read: Read) -> Decrackling | None:
    """Intact sound has a tick here and there, from lips or keys. A worn surface has them throughout."""
    rate, worn = task.audio.rate, set[int]()
    channels = channels_of(task.mark, task.audio.channels)
    for stretch in spread(span_of(task), round(_STUDIED[0] * rate), _STUDIED[1]):
        for passage in read(task.audio, [each for each in channels if each not in worn], stretch):
            ticks = len(runs(passage.reading.within(stretch).chance("click") > _SURE_TICK))
            if ticks > _WORN * (stretch[1] - stretch[0]) / rate:
                worn.add(passage.reading.channel)
    return Decrackling(Finding(replace(task.mark, kind="crackle")), tuple(sorted(worn))) if worn else None
