"""Reads each mark and picks the treatment that suits it."""

from collections.abc import Iterator

from spectroedit.methods import janssen_tf
from spectroedit.methods.contract import Step, Task
from spectroedit.methods.diagnosis import Finding, diagnose
from spectroedit.methods.excerpt import MAX_GAP_SECONDS, check_length
from spectroedit.methods.lost_cells import solve as inpaint
from spectroedit.methods.treatments.copies import copy_samples, find_source
from spectroedit.methods.treatments.evidence import has_witness
from spectroedit.methods.treatments.gaps import describe, narrowed
from spectroedit.methods.treatments.regions import repair_region
from spectroedit.methods.treatments.sequence import in_turn
from spectroedit.model.settings import Damage

__all__ = ["inpaint", "repair"]

_SEARCH_FROM_SECONDS = 0.075  # a shorter gap is predicted better than it is copied
# By a gap's least length, how well a passage's edges must correlate with the gap's. Only a repeat is nearer
# the truth than a prediction, but for seconds on end other notes are more plausible than shaped noise.
_LEAST_CORRELATION = {_SEARCH_FROM_SECONDS: 0.95, 0.4: 0.85, 1.5: -1.0}
_STILL_THERE = (Damage.DIP, Damage.CLIPPING)  # the sound is changed, but not lost


def repair(task: Task) -> Iterator[Step]:
    return in_turn(
        task, [part for finding in diagnose(task) for part in _apart(finding, task.audio.rate)], _treat
    )


def _apart(finding: Finding, rate: int) -> list[Finding]:
    """Give each long gap a finding of its own, as each needs its own passage."""
    long = [span for span in finding.spans if span[1] - span[0] >= _SEARCH_FROM_SECONDS * rate]
    if not long or finding.kind in _STILL_THERE:
        return [finding]
    short = tuple(span for span in finding.spans if span not in long)
    return [
        Finding(finding.kind, finding.mark, spans) for spans in (short, *((span,) for span in long)) if spans
    ]


def _treat(task: Task, finding: Finding) -> Iterator[Step]:
    if not finding.spans:
        return repair_region(task, finding, subtract_tones=True)
    span, rate = finding.spans[0], task.audio.rate
    seconds = (span[1] - span[0]) / rate
    if seconds >= _SEARCH_FROM_SECONDS and finding.kind not in _STILL_THERE:
        check_length(span, rate, MAX_GAP_SECONDS)
        gap = narrowed(task, finding.mark, span, [])
        source = None if has_witness(gap, span) else find_source(gap, span)
        if source and any(
            seconds >= length and source.correlation >= least for length, least in _LEAST_CORRELATION.items()
        ):
            return copy_samples(
                gap, span, source, f"{describe(finding, rate)}, {source.describe(span, rate)}"
            )
    return janssen_tf.treat(task, finding)
