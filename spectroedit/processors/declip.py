"""Declip: restores peaks that were cut off at a level, or that wrapped round to the other sign."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.clip_levels import (
    Levels,
    find_levels,
    levels_of_clipped,
    prevailing_levels,
)
from spectroedit.dsp.declipping import declip
from spectroedit.dsp.metrics import dbfs
from spectroedit.dsp.wraparound import unwrap
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.findings import Finding
from spectroedit.model.marks import channels_of
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.excerpt import read_excerpt
from spectroedit.processors.options import CLIP_LEVEL, CONTEXT, ITERATIONS, STRENGTH
from spectroedit.processors.stretches import Absent, read_rows, removed, spread, within_mark

_CONTEXT_SECONDS = 0.3
_TOLD_LEVEL = 0.95  # of the peak
_TOLD_SPREAD = 0.04  # of a level that the user gives
_SECTION_SECONDS = 4.0  # each has levels of its own, as the gain may have changed after the overload
_MOST_SECTIONS = 30  # that are analysed
_WRAP_SECONDS = 0.25
_SHOWN_EVERY = 0.1  # of the work


@dataclass(frozen=True)
class ClipProfile(Profile):
    level_db: float | None  # dBFS; None where only the blocks can show an overload
    usual: tuple[Levels | None, ...]  # of each marked channel, for peaks too few to show their level

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, settings = task.audio.rate, task.settings
        context = round((settings[CONTEXT] or 1000 * _CONTEXT_SECONDS) / 1000 * rate)
        size = round(_SECTION_SECONDS * rate)
        # Sections keep their place in the recording, wherever a block begins.
        start = max(span[0] - context, 0) // size * size
        stop = min(-(-(span[1] + context) // size) * size, task.audio.frames)
        rows, inside = read_rows(task, (start, stop)), slice(span[0] - start, span[1] - start)
        near = slice(max(inside.start - context, 0), inside.stop + context)
        sections = [within_mark(task, (first, first + size)) for first in range(start, stop, size)]
        parts = [slice(first - start, last - start) for first, last in sections if first < last]
        observed, shown = rows[:, inside].copy(), 0.0

        def estimate() -> Iterate:
            # A strength above 1 would overshoot the peaks.
            restored = observed + min(settings[STRENGTH], 1) * (rows[:, inside] - observed)
            count = sum(len(runs(changed)) for changed in restored != observed)
            return removed(task, span, restored, "clipping", level_db=self.level_db, count=count)

        for row, (signal, usual) in enumerate(zip(rows, self.usual, strict=True)):
            signal[:] = _unwrapped(signal, parts, rate)
            cuts, tolerance = _cuts(signal, parts, usual, rate)
            for fraction, objective in declip(
                signal[near], cuts[near], tolerance, rate, settings[ITERATIONS]
            ):
                if shown + _SHOWN_EVERY <= (done := (row + fraction) / len(rows)) < 1:
                    yield replace(estimate(), fraction=(shown := done), objective=objective)
        yield estimate()


def analyse(task: Task) -> ClipProfile | Absent:
    """Find the usual levels. In a mark too long to be read here, only the blocks may show an overload."""
    rate, span, level_db = task.audio.rate, span_of(task), task.settings[CLIP_LEVEL]
    if level_db is not None:
        level = 10 ** (level_db / 20)
        # All from the level up to a little over it counts, since a coder or a filter leaves the tops uneven.
        told = Levels(-level * (1 + _TOLD_SPREAD), level * (1 + _TOLD_SPREAD), 1.5 * level * _TOLD_SPREAD)
        return ClipProfile(level_db, (told,) * len(channels_of(task.mark, task.audio.channels)))
    sections = spread(span, round(_SECTION_SECONDS * rate), _MOST_SECTIONS)
    found, wrapped = [], []
    for section in sections:
        rows = read_rows(task, section)
        found.append([prevailing_levels(signal, rate) for signal in rows])
        whole = [slice(0, rows.shape[1])]
        wrapped += [float(np.abs(row).max()) for row in rows if (_unwrapped(row, whole, rate) != row).any()]
    usual = tuple(_middle([each for each in channel if each]) for channel in zip(*found, strict=True))
    if heights := [levels.height for levels in usual if levels] + wrapped:
        return ClipProfile(dbfs(min(heights)), usual)
    if sum(stop - start for start, stop in sections) < span[1] - span[0]:
        return ClipProfile(None, usual)
    return _of_spot(task, span) if task.settings.treat_as else Absent("clipping")


def restore_peaks(task: Task, finding: Finding) -> Iterator[Iterate]:
    """Declip a passage that the reader found."""
    for iterate in _of_spot(task, finding.extent).process(task, finding.extent):
        if iterate.patches:
            yield replace(iterate, findings=())


def _of_spot(task: Task, span: Span) -> ClipProfile:
    """Return the levels of a passage that is known to be clipped, which needs less proof of them."""
    rate = task.audio.rate
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * rate), needs_context=False)
    inside = excerpt.local(span)
    top = _TOLD_LEVEL * float(np.abs(excerpt.samples[:, inside]).max())
    told = Levels(-top, top, top * (1 - _TOLD_LEVEL)) if task.settings.treat_as and top else None
    usual = (
        None
        if unwrap(signal, inside) is not None
        else find_levels(signal, inside, rate) or levels_of_clipped(signal[inside], rate) or told
        for signal in excerpt.samples
    )
    return ClipProfile(None, tuple(usual))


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
