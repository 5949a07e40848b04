"""Brings the marked cells down to the level of their surroundings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectroedit.dsp.separation import Scene
from spectroedit.faults.cells import Change, treat_cells
from spectroedit.faults.excerpt import check_mark
from spectroedit.methods.locate import to_full_height
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import Step, Task

_POINT_SECONDS = 0.01


def repair(task: Task) -> Iterator[Step]:
    check_mark(task)
    strength = task.settings.strength

    def treatment(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
        gain = (scene.expected / np.maximum(scene.power, scene.expected)) ** (strength / 2)
        yield Change(scene.scaled((gain - 1) * scene.marked), 1.0)

    steps = treat_cells(task, to_full_height(task, with_extent(task.mark, _POINT_SECONDS)), treatment)
    return (replace(step, note=f"attenuated, strength {strength:g}") for step in steps)
