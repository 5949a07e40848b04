"""Takes out all that a mark holds."""

from collections.abc import Iterator

import numpy as np

from spectroedit.methods.blending import blend
from spectroedit.model.task import Step, Task


def repair(task: Task) -> Iterator[Step]:
    return blend(task, lambda old, _: np.zeros_like(old), "silence")
