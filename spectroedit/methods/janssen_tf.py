"""Janssen-TF: the signal that an AR model finds most likely, given everything that is not damaged.

Damage in samples is located and solved exactly. Damage in cells is weighed by a soft constraint.
"""

from collections.abc import Iterator

from spectroedit.methods.janssen_tf_fast import inpaint
from spectroedit.methods.treating import treat
from spectroedit.model.task import Step, Task
from spectroedit.reader.diagnosis import diagnose

__all__ = ["inpaint", "repair"]


def repair(task: Task) -> Iterator[Step]:
    return treat(task, diagnose(task, insist=True), lambda treatment: treatment.janssen)
