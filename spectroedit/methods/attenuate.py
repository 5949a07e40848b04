"""Brings the marked cells down to the level of their surroundings."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.separation import Scene
from spectroedit.methods.contract import Step, Task
from spectroedit.methods.excerpt import check_mark
from spectroedit.methods.locate import to_full_height
from spectroedit.methods.shapes import with_extent
from spectroedit.methods.treatments.scenes import Change, treat_cells

_POINT_SECONDS = 0.01


def repair(task: Task) -> Iterator[Step]:
    check_mark(task)
    strength = task.settings.strength

    def treatment(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
        gain = (scene.expected / np.maximum(scene.power, scene.expected)) ** (strength / 2)
        yield Change(scene.scaled((gain - 1) * scene.marked), 1.0, f"attenuated, strength {strength:g}")

    return treat_cells(task, to_full_height(task, with_extent(task.mark, _POINT_SECONDS)), treatment)
