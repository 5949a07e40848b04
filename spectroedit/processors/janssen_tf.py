"""Janssen-TF: the signal that an AR model finds most likely, given everything that is not damaged.

Damage in samples is located and solved exactly. Damage in cells is weighed by a soft constraint.
"""

from spectroedit.model.task import Profile, Task
from spectroedit.processors.janssen_tf_fast import inpaint
from spectroedit.processors.treating import SpotProfile, find_steady
from spectroedit.reader.diagnosis import diagnose

__all__ = ["analyse", "inpaint"]


def analyse(task: Task) -> Profile:
    return find_steady(task) or SpotProfile(diagnose(task, insist=True), janssen_only=True)
