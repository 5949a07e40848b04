"""What a mark holds, for the methods that treat it in a way of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spectroedit.model.arrays import Span
from spectroedit.model.audio import PatchedAudio
from spectroedit.model.faults import BREAKS
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import is_band, is_full_band
from spectroedit.model.task import Task, span_of
from spectroedit.processors import declick
from spectroedit.reader.diagnosis import diagnose

_TAIL = 0.002  # of a click's energy, at each end


def to_full_height(task: Task, mark: Mark) -> Mark:
    """Return a tall `mark` at every frequency, if it lies on damage that reaches them all."""
    if is_band(mark, task.audio.rate) or is_full_band(mark, task.audio.rate):
        return mark
    is_broken = any(each.kind in BREAKS for each in diagnose(task, insist=False).findings)
    return shaped(np.array([[mark.start, mark.end, 0, np.inf]]), mark) if is_broken else mark


def damaged_spans(task: Task, *, without_tails: bool = False) -> list[Span] | None:
    """Return the (start, stop) samples to replace in the marked channels; None for a band-limited mark.

    If nothing stands out in a full-band mark, all of it is bad.
    """
    findings = diagnose(task, insist=True).findings
    if all(finding.spans for finding in findings):
        own = (
            _cores(task, each) if without_tails and each.kind == "click" else each.spans for each in findings
        )
        return sorted(span for spans in own for span in spans)
    return [span_of(task)] if is_full_band(task.mark, task.audio.rate) else None


def _cores(task: Task, click: Finding) -> Sequence[Span]:
    """Return where the soft solve finds a click's energy. Replacing its faint tail does more harm."""
    steps = list(declick.solve(replace(task, mark=click.mark, settings=Settings()), click))
    if not steps:
        return click.spans
    solved, cores = PatchedAudio(task.audio, steps[-1].patches), []
    for start, stop in click.spans:
        energy = np.cumsum(np.sum((task.audio.read(start, stop) - solved.read(start, stop)) ** 2, axis=1))
        first, last = np.searchsorted(energy, energy[-1] * np.array([_TAIL, 1 - _TAIL])).tolist()
        cores.append((start + first, start + last + 1))
    return cores
