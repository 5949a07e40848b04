"""What a mark holds, for the methods that treat it in a way of their own."""

import numpy as np

from spectroedit.model.arrays import Span
from spectroedit.model.faults import BREAKS
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.strokes import is_band, is_full_band
from spectroedit.model.task import Task, span_of
from spectroedit.reader.diagnosis import diagnose


def to_full_height(task: Task, mark: Mark) -> Mark:
    """Return a tall `mark` at every frequency, if it lies on damage that reaches them all."""
    if is_band(mark, task.audio.rate) or is_full_band(mark, task.audio.rate):
        return mark
    is_broken = any(each.kind in BREAKS for each in diagnose(task, insist=False).findings)
    return shaped(np.array([[mark.start, mark.end, 0, np.inf]]), mark) if is_broken else mark


def damaged_spans(task: Task) -> list[Span] | None:
    """Return the (start, stop) samples to replace in the marked channels; None for a band-limited mark.

    If nothing stands out in a full-band mark, all of it is bad.
    """
    findings = diagnose(task, insist=True).findings
    if all(finding.spans for finding in findings):
        return sorted(span for finding in findings for span in finding.spans)
    return [span_of(task)] if is_full_band(task.mark, task.audio.rate) else None
