"""What a mark holds, for the methods that treat it in a way of their own."""

import numpy as np

from spectroedit.methods.contract import Task
from spectroedit.methods.diagnosis import diagnose
from spectroedit.methods.excerpt import Span, span_of
from spectroedit.methods.shapes import is_full_band, split_by_height
from spectroedit.model.marks import Mark, shaped
from spectroedit.model.settings import Damage

_STROKE_SECONDS = 0.15  # a wider mark was drawn for its band
_AT_EVERY_FREQUENCY = (Damage.CLICK, Damage.SPLICE, Damage.DROPOUT)


def to_full_height(task: Task, mark: Mark) -> Mark:
    """Return `mark` with its tall strokes reaching every frequency, where they lie on damage that does."""
    rate = task.audio.rate
    strokes = [times for times in split_by_height(mark, rate)[0] if times[1] - times[0] <= _STROKE_SECONDS]
    if not strokes or is_full_band(mark, rate):
        return mark
    found = [span for each in diagnose(task) if each.kind in _AT_EVERY_FREQUENCY for span in each.spans]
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
    findings = diagnose(task)
    if all(finding.spans for finding in findings):
        return sorted(span for finding in findings for span in finding.spans)
    return [span_of(task)] if is_full_band(task.mark, task.audio.rate) else None
