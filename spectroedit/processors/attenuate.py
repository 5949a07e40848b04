"""Brings the marked cells down to the level of their surroundings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.marks import Mark
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import Iterate, Profile, Task, check_mark
from spectroedit.processors.cells import treat_cells
from spectroedit.processors.locate import to_full_height
from spectroedit.processors.options import STRENGTH

_POINT_SECONDS = 0.01


@dataclass(frozen=True)
class Attenuation(Profile):
    mark: Mark

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        strength = task.settings[STRENGTH]

        def attenuate(spectrogram: MarkedSpectrogram, _channel: int, _offset: int) -> Floats:
            gain = (spectrogram.expected / np.maximum(spectrogram.power, spectrogram.expected)) ** (
                strength / 2
            )
            return spectrogram.scaled((gain - 1) * spectrogram.marked)

        for iterate in treat_cells(task, self.mark, attenuate):
            yield replace(iterate, note=f"attenuated, strength {strength:g}")


def analyse(task: Task) -> Attenuation:
    check_mark(task)
    return Attenuation(to_full_height(task, with_extent(task.mark, _POINT_SECONDS)))
