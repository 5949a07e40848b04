"""Overloads: peaks are cut off at a level, or wrap round to the other sign."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.clip_levels import Levels, find_exact_levels, find_levels, levels_of_clipped, prevailing_levels
from spectroedit.dsp.declipping import declip
from spectroedit.dsp.wraparound import unwrap
from spectroedit.faults import Treatment
from spectroedit.faults.excerpt import Passage, read_excerpt, span_of
from spectroedit.faults.remedy import Read, Restored
from spectroedit.faults.stretches import decibels, read_rows, spread, within_mark
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.findings import Finding
from spectroedit.model.task import Step, Task

_PAUSE_SECONDS = 0.06  # between the peaks of one passage
_SLACK_SECONDS = 0.01
_CONTEXT_SECONDS = 0.3
_FLAT_EVIDENCE, _BENT_EVIDENCE = 3.0, 0.5  # nats, for a level under which tops are flat, or only pile up
_WORTH_A_SEARCH = 0.1  # for bent tops, which takes long
_BEYOND_DOUBT = 0.97  # the network is believed, though the tops show no level
_TOLD_LEVEL = 0.95  # of the peak
_SECTION_SECONDS = 4.0  # each has levels of its own, as the gain may have changed after the overload
_MOST_SECTIONS = 30  # in a study
_WRAP_SECONDS = 0.25


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Join peaks into passages, and keep those that have a level at which they were cut."""
    located, slack = [], round(_SLACK_SECONDS * passage.rate)
    for span in _passages([each.extent for each in findings], passage):
        confidence = max((each.confidence for each in findings if span[0] <= each.extent[0] < span[1]), default=0)
        inside = passage.local(span)
        around = passage.samples[max(inside.start - 5 * slack, 0) : inside.stop].astype(float)
        find = find_levels if confidence >= _WORTH_A_SEARCH else find_exact_levels
        if levels := find(around, slice(min(inside.start, 5 * slack), len(around)), passage.rate):
            finding = passage.finding("clipping", [span], confidence, exact=True)
            located.append(finding.raised(_FLAT_EVIDENCE if levels.exact else _BENT_EVIDENCE))
        elif confidence >= _BEYOND_DOUBT:
            located.append(passage.finding("clipping", [span], confidence, exact=True))
    inside = passage.local(passage.reading.span(0, len(passage.reading.power)))
    if (whole := unwrap(passage.samples.astype(float), inside)) is not None:
        wrapped = _passages((runs(whole != passage.samples) + passage.offset).tolist(), passage)
        located += [passage.finding("clipping", [span], 1.0, exact=True) for span in wrapped]
    return located


def _passages(peaks: list[Span], passage: Passage) -> list[Span]:
    slack, spans = round(_SLACK_SECONDS * passage.rate), list[Span]()
    for start, stop in sorted(peaks):
        if spans and start - spans[-1][1] < _PAUSE_SECONDS * passage.rate:
            start, stop = spans[-1][0] + slack, max(stop, spans.pop()[1] - slack)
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
        levels = levels or levels_of_clipped(signal[inside], rate)
        if levels is None and task.settings.treat_as:
            top = _TOLD_LEVEL * float(np.abs(excerpt.samples[:, inside]).max())
            levels = Levels(-top, top, top * (1 - _TOLD_LEVEL))
        if levels is None:
            continue
        cuts = levels.cuts(signal) * excerpt.flags([span])
        for fraction, objective in declip(signal, cuts, levels.tolerance, rate, task.settings.iterations):
            yield Step(
                (row + fraction) / len(excerpt.samples), objective, excerpt.patches(excerpt.samples, [span])
            )


TREATMENTS = (Treatment("unwrapping", undo_wrapping), Treatment("declipping", restore_peaks))


@dataclass(frozen=True)
class Declipping:
    finding: Finding
    usual: tuple[Levels | None, ...]  # of each marked channel, for peaks too few to show their level

    def restore(self, task: Task, span: Span, read: Read) -> Restored:
        rate = task.audio.rate
        context, size = round(_CONTEXT_SECONDS * rate), round(_SECTION_SECONDS * rate)
        # Sections keep their place in the recording, wherever a block begins.
        start = max(span[0] - context, 0) // size * size
        stop = min(-(-(span[1] + context) // size) * size, task.audio.frames)
        rows, count = read_rows(task, (start, stop)), 0
        inside = slice(span[0] - start, span[1] - start)
        near = slice(max(inside.start - context, 0), inside.stop + context)
        sections = [within_mark(task, (first, first + size)) for first in range(start, stop, size)]
        parts = [slice(first - start, last - start) for first, last in sections if first < last]
        for signal, usual in zip(rows, self.usual, strict=True):
            observed = signal[inside].copy()
            signal[:] = _unwrapped(signal, parts, rate)
            cuts, tolerance = _cuts(signal, parts, usual, rate)
            deque(declip(signal[near], cuts[near], tolerance, rate, task.settings.iterations), maxlen=0)
            # Beyond full strength the peaks would only be wrong again.
            signal[inside] = observed + min(task.settings.strength, 1) * (signal[inside] - observed)
            count += len(runs(signal[inside] != observed))
        return Restored(rows[:, inside], count)


def study(task: Task, read: Read) -> Declipping | None:
    """Find the usual levels. In a mark too long to be read here, only the blocks may show an overload."""
    rate, span = task.audio.rate, span_of(task)
    sections = spread(span, round(_SECTION_SECONDS * rate), _MOST_SECTIONS)
    found, wrapped = [], []
    for section in sections:
        rows = read_rows(task, section)
        found.append([prevailing_levels(signal, rate) for signal in rows])
        whole = [slice(0, rows.shape[1])]
        wrapped += [float(np.abs(row).max()) for row in rows if (_unwrapped(row, whole, rate) != row).any()]
    usual = tuple(_middle([each for each in channel if each]) for channel in zip(*found, strict=True))
    heights = [levels.height for levels in usual if levels] + wrapped
    if not heights and sum(stop - start for start, stop in sections) == span[1] - span[0]:
        return None
    level = decibels(min(heights)) if heights else None
    return Declipping(Finding(replace(task.mark, kind="clipping"), level_db=level), usual)


def _middle(found: list[Levels]) -> Levels | None:
    return sorted(found, key=lambda levels: levels.height)[len(found) // 2] if found else None


def _unwrapped(signal: Floats, parts: list[slice], rate: int) -> Floats:
    """Each piece is judged alone, so that one click does not hide every overload around it."""
    restored, size = signal.copy(), round(_WRAP_SECONDS * rate)
    for part in parts:
        for start, stop in spread((part.start, part.stop), size, len(signal)):
            first = max(start - size // 2, 0)
            if (whole := unwrap(signal[first : stop + size // 2], slice(None))) is not None:
                restored[start:stop] = whole[start - first : stop - first]
    return restored


def _cuts(signal: Floats, parts: list[slice], usual: Levels | None, rate: int) -> tuple[Floats, float]:
    """Return how surely each sample was cut, and the tolerance of a typical one."""
    cuts, tolerances = np.zeros(len(signal)), np.zeros(len(signal))
    for part in parts:
        for levels in dict.fromkeys((usual, prevailing_levels(signal[part], rate))):
            if levels:
                own = levels.cuts(signal)[part]
                surer = np.abs(own) > np.abs(cuts[part])
                cuts[part][surer], tolerances[part][surer] = own[surer], levels.tolerance
    return cuts, float(np.median(tolerances[cuts != 0])) if cuts.any() else 0.0
