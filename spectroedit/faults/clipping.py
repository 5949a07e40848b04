"""Overloads: peaks are cut off at a level, or wrap round to the other sign."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.clip_levels import Levels, find_levels
from spectroedit.dsp.declipping import declip
from spectroedit.dsp.wraparound import unwrap
from spectroedit.faults import Treatment
from spectroedit.faults.excerpt import Passage, read_excerpt
from spectroedit.model.arrays import Span, runs
from spectroedit.model.findings import Finding
from spectroedit.model.task import Step, Task

_PAUSE_SECONDS = 0.06  # between the peaks of one passage
_SLACK_SECONDS = 0.01
_CONTEXT_SECONDS = 0.3
_FLAT_EVIDENCE = 3.0  # nats, for tops that are exactly flat
_TOLD_LEVEL = 0.95  # of the peak


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Join peaks into passages, and keep those that have a level at which they were cut."""
    located, slack = [], round(_SLACK_SECONDS * passage.rate)
    for span in _passages([each.extent for each in findings], passage):
        confidence = max(each.confidence for each in findings if span[0] <= each.extent[0] < span[1])
        inside = passage.local(span)
        around = passage.samples[max(inside.start - 5 * slack, 0) : inside.stop].astype(float)
        if levels := find_levels(around, slice(min(inside.start, 5 * slack), len(around)), passage.rate):
            finding = passage.finding("clipping", [span], confidence, exact=levels.exact)
            located.append(finding.raised(_FLAT_EVIDENCE * levels.exact))
    inside = passage.local(passage.reading.span(0, len(passage.reading.power)))
    if (whole := unwrap(passage.samples.astype(float), inside)) is not None:
        wrapped = _passages((runs(whole != passage.samples) + passage.offset).tolist(), passage)
        located += [passage.finding("clipping", [span], 1.0, exact=True) for span in wrapped]
    return located


def _passages(peaks: list[Span], passage: Passage) -> list[Span]:
    slack, spans = round(_SLACK_SECONDS * passage.rate), []
    for start, stop in sorted(peaks):
        if spans and start - spans[-1][1] < _PAUSE_SECONDS * passage.rate:
            start = spans.pop()[0] + slack
        spans.append(
            (max(start - slack, passage.offset), min(stop + slack, passage.offset + len(passage.samples)))
        )
    return spans


def undo_wrapping(task: Task, finding: Finding) -> Iterator[Step]:
    excerpt = read_excerpt(task, finding.extent, round(_SLACK_SECONDS * task.audio.rate), needs_context=False)
    restored = [unwrap(signal, excerpt.local(finding.extent)) for signal in excerpt.samples]
    if any(each is not None for each in restored):
        rows = [
            signal if each is None else each for signal, each in zip(excerpt.samples, restored, strict=True)
        ]
        yield Step(1.0, None, excerpt.patches(np.array(rows), [finding.extent]))


def restore_peaks(task: Task, finding: Finding) -> Iterator[Step]:
    """Clipped samples are known to lie beyond the level that they were cut at."""
    rate, span = task.audio.rate, finding.extent
    context = round((task.settings.context_ms or 1000 * _CONTEXT_SECONDS) / 1000 * rate)
    excerpt = read_excerpt(task, span, context, needs_context=False)
    inside = excerpt.local(span)
    for row, signal in enumerate(excerpt.samples):
        levels = find_levels(signal, inside, rate)
        if levels is None and task.settings.treat_as:
            top = _TOLD_LEVEL * float(np.abs(excerpt.samples[:, inside]).max())
            levels = Levels(-top, top, top * (1 - _TOLD_LEVEL))
        for fraction, objective in (
            declip(signal, inside, levels, rate, task.settings.iterations) if levels else ()
        ):
            yield Step(
                (row + fraction) / len(excerpt.samples), objective, excerpt.patches(excerpt.samples, [span])
            )


TREATMENTS = (Treatment("unwrapping", undo_wrapping), Treatment("declipping", restore_peaks))
