"""Fills a mark with the same frequencies from another time. Unlike in a patch, nothing is matched."""

from collections.abc import Iterator

from spectroedit.faults.excerpt import span_of
from spectroedit.methods import PASTE_OFFSET
from spectroedit.methods.blending import blend
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.task import Step, Task


def repair(task: Task) -> Iterator[Step]:
    audio, (start, stop) = task.audio, span_of(task)
    shift = round(task.settings[PASTE_OFFSET] * audio.rate)
    if not shift:
        raise RepairRefusedError("it would be pasted on to itself; give a paste offset.")
    if start + shift < -1 or stop + shift > audio.frames + 1:  # an edge may be rounded outwards
        raise RepairRefusedError("the sound to paste would lie outside the recording; mark less.")
    note = f"pasted from {max(start + shift, 0) / audio.rate:.3f} s"
    return blend(task, lambda old, first: audio.read(first + shift, first + shift + len(old)), note)
