"""Brings the marked cells down to the level of their surroundings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.separation import MarkedSpectrogram
from spectroedit.model.arrays import Span
from spectroedit.model.marks import Mark
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import Iterate, Profile, Task, check_mark
from spectroedit.processors.cells import Change, treat_cells
from spectroedit.processors.locate import to_full_height
from spectroedit.processors.options import STRENGTH

_POINT_SECONDS = 0.01


@dataclass(frozen=True)
class Attenuation(Profile):
    mark: Mark

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        strength = task.settings[STRENGTH]

        def attenuate(scene: MarkedSpectrogram, _channel: int, _offset: int) -> Iterator[Change]:
            gain = (scene.expected / np.maximum(scene.power, scene.expected)) ** (strength / 2)
            yield Change(scene.scaled((gain - 1) * scene.marked), 1.0)

        for iterate in treat_cells(task, self.mark, attenuate):
            yield replace(iterate, note=f"attenuated, strength {strength:g}")


def analyse(task: Task) -> Attenuation:
    check_mark(task)
    return Attenuation(to_full_height(task, with_extent(task.mark, _POINT_SECONDS)))
