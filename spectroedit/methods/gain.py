"""Changes the level of what a mark holds."""

from collections.abc import Iterator

from spectroedit.methods import CHANGE_DB
from spectroedit.methods.blending import blend
from spectroedit.model.task import Step, Task


def repair(task: Task) -> Iterator[Step]:
    change = task.settings[CHANGE_DB]
    return blend(task, lambda old, _: old * 10 ** (change / 20), f"gain {change:+g} dB".replace("-", "−"))
