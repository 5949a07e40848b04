"""The bad samples of a mark, for a method that replaces samples in its own way."""

from spectroedit.methods.contract import Task
from spectroedit.methods.diagnosis import diagnose
from spectroedit.methods.excerpt import Span, span_of
from spectroedit.methods.shapes import is_full_band


def damaged_spans(task: Task) -> list[Span] | None:
    """Return the (start, stop) samples to replace in the marked channels; None for a band-limited mark.

    If nothing stands out in a full-band mark, all of it is bad.
    """
    findings = diagnose(task)
    if all(finding.spans for finding in findings):
        return sorted(span for finding in findings for span in finding.spans)
    return [span_of(task)] if is_full_band(task.mark, task.audio.rate) else None
