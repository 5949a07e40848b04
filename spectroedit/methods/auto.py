"""Reads each mark, treats what it holds, and keeps only the results that do no harm."""

from collections.abc import Iterator

from spectroedit.methods.janssen_tf_fast import inpaint
from spectroedit.methods.treating import treat
from spectroedit.model.task import Step, Task
from spectroedit.reader.check import harm_done
from spectroedit.reader.diagnosis import diagnose, told_kind

__all__ = ["inpaint", "repair"]


def repair(task: Task) -> Iterator[Step]:
    return treat(task, diagnose(task, insist=False), check=None if told_kind(task) else harm_done)
