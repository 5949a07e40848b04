"""What a mark holds, for the methods that treat it in a way of their own."""

import numpy as np

from spectroedit.model.arrays import Span
from spectroedit.model.faults import BREAKS
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.strokes import DAB_SECONDS, is_full_band, split_by_height
from spectroedit.model.task import Task, span_of
from spectroedit.reader.diagnosis import diagnose


def to_full_height(task: Task, mark: Mark) -> Mark:
    """Return `mark` with its tall strokes reaching every frequency, where they lie on damage that does."""
    rate = task.audio.rate
    strokes = [times for times in split_by_height(mark, rate)[0] if times[1] - times[0] <= DAB_SECONDS]
    if not strokes or is_full_band(mark, rate):
        return mark
    findings = diagnose(task, insist=False).findings
    found = [span for each in findings if each.kind in BREAKS for span in each.spans]
    boxes = mark.boxes
    for start, end in strokes:
        if any(first < end * rate and stop > start * rate for first, stop in found):
            beyond = (boxes[:, 0] < start) | (boxes[:, 1] > end)
            boxes = np.r_[boxes[beyond], [(start, end, 0, np.inf)]]
    return shaped(boxes, mark)


def damaged_spans(task: Task) -> list[Span] | None:
    """Return the (start, stop) samples to replace in the marked channels; None for a band-limited mark.

    If nothing stands out in a full-band mark, all of it is bad.
    """
    findings = diagnose(task, insist=True).findings
    if all(finding.spans for finding in findings):
        return sorted(span for finding in findings for span in finding.spans)
    return [span_of(task)] if is_full_band(task.mark, task.audio.rate) else None
