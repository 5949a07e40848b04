"""Fades what a mark holds in or out, along half a cosine."""

from collections.abc import Iterator

import numpy as np

from spectroedit.faults.excerpt import span_of
from spectroedit.methods import FADE
from spectroedit.methods.blending import blend
from spectroedit.model.arrays import Floats
from spectroedit.model.task import Step, Task


def repair(task: Task) -> Iterator[Step]:
    (start, stop), direction = span_of(task), task.settings[FADE]

    def faded(old: Floats, offset: int) -> Floats:
        share = np.clip((offset + np.arange(len(old)) - start) / max(stop - 1 - start, 1), 0, 1)
        gains: Floats = np.sin(np.pi / 2 * (share if direction == "in" else 1 - share)) ** 2
        return old * gains[:, None]

    return blend(task, faded, f"fade {direction}")
