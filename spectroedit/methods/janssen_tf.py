"""Janssen-TF: the signal that an AR model finds most likely, given everything that is not damaged.

Damage in samples is located and solved exactly. Damage in cells is weighed by a soft constraint.
"""

from collections.abc import Iterator

from spectroedit.methods.contract import Step, Task
from spectroedit.methods.diagnosis import Finding, diagnose
from spectroedit.methods.lost_cells import solve as inpaint
from spectroedit.methods.treatments.gaps import fill_gaps, raise_dip, restore_peaks
from spectroedit.methods.treatments.regions import repair_region
from spectroedit.methods.treatments.sequence import in_turn
from spectroedit.model.settings import Damage

__all__ = ["inpaint", "repair", "treat"]


def repair(task: Task) -> Iterator[Step]:
    return in_turn(task, diagnose(task), treat)


def treat(task: Task, finding: Finding) -> Iterator[Step]:
    if not finding.spans:
        return repair_region(task, finding, subtract_tones=False)
    if finding.kind is Damage.CLIPPING:
        return restore_peaks(task, finding)
    return (raise_dip if finding.kind is Damage.DIP else fill_gaps)(task, finding)
