"""Automatic spectral repair: reads each mark, and keeps only the results that do no harm."""

from spectroedit.model.task import Profile, Task
from spectroedit.processors.janssen_tf_fast import inpaint
from spectroedit.processors.treating import SpotProfile, find_steady
from spectroedit.reader.diagnosis import diagnose, told_kind

__all__ = ["analyse", "inpaint"]


def analyse(task: Task) -> Profile:
    return find_steady(task) or SpotProfile(diagnose(task, insist=False), checked=not told_kind(task))
