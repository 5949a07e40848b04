"""Reads each mark and picks the treatment that suits it."""

from collections.abc import Iterator

from spectroedit.methods import janssen_tf
from spectroedit.methods.contract import Step, Task
from spectroedit.methods.diagnosis import Finding, diagnose
from spectroedit.methods.excerpt import MAX_GAP_SECONDS, check_length
from spectroedit.methods.lost_cells import solve as inpaint
from spectroedit.methods.treatments.copies import copy_samples, find_source
from spectroedit.methods.treatments.evidence import has_witness
from spectroedit.methods.treatments.gaps import describe, narrowed, raise_dip
from spectroedit.methods.treatments.regions import repair_region
from spectroedit.methods.treatments.sequence import in_turn
from spectroedit.model.settings import Damage

__all__ = ["inpaint", "repair"]

_SEARCH_FROM_SECONDS = 0.075  # a shorter gap is predicted better than it is copied
_PATCH_FROM_SECONDS = 0.4  # in a longer one, any similar passage beats prediction
_REPEAT = 0.95  # the correlation at which a passage is taken to be a repeat


def repair(task: Task) -> Iterator[Step]:
    return in_turn(
        task, [part for finding in diagnose(task) for part in _apart(finding, task.audio.rate)], _treat
    )


def _apart(finding: Finding, rate: int) -> list[Finding]:
    """Give each long gap a finding of its own, as each needs its own passage."""
    long = [span for span in finding.spans if span[1] - span[0] >= _SEARCH_FROM_SECONDS * rate]
    if not long or finding.kind is Damage.CLIPPING:
        return [finding]
    short = tuple(span for span in finding.spans if span not in long)
    return [
        Finding(finding.kind, finding.mark, spans) for spans in (short, *((span,) for span in long)) if spans
    ]


def _treat(task: Task, finding: Finding) -> Iterator[Step]:
    if not finding.spans:
        return repair_region(task, finding, subtract_tones=True)
    if finding.kind is Damage.DIP:
        return raise_dip(task, finding)
    span, rate = finding.spans[0], task.audio.rate
    seconds = (span[1] - span[0]) / rate
    if seconds >= _SEARCH_FROM_SECONDS and finding.kind is not Damage.CLIPPING:
        check_length(span, rate, MAX_GAP_SECONDS)
        gap = narrowed(task, finding.mark, span, [])
        source = None if has_witness(gap, span) else find_source(gap, span)
        if source and (seconds >= _PATCH_FROM_SECONDS or source.correlation > _REPEAT):
            return copy_samples(
                gap, span, source, f"{describe(finding, rate)}, {source.describe(span, rate)}"
            )
    return janssen_tf.treat(task, finding)
