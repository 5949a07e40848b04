"""Dips: tape lifts off the head, or a link fades. The sound is still there, and only needs its level back."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp import separation
from spectroedit.dsp.gains import restore_gain
from spectroedit.dsp.separation import Scene
from spectroedit.faults import Treatment, gap
from spectroedit.faults.cells import Change, treat_cells
from spectroedit.faults.excerpt import read_excerpt
from spectroedit.model.findings import Finding
from spectroedit.model.reading import LOSS_FREQUENCIES
from spectroedit.model.task import Step, Task

_CONTEXT_SECONDS = 0.06
_ROUNDS = 2


def raise_level(task: Task, finding: Finding) -> Iterator[Step]:
    """Undo the loss that the reader sees, as far as the sound around it agrees."""
    if not finding.readings:
        yield from treat_cells(task, finding.mark, _level_with_surroundings)
        return
    rate, span = task.audio.rate, finding.extent
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * rate))
    rounds, solvers = task.settings.iterations or _ROUNDS, []
    for channel, signal in zip(excerpt.channels, excerpt.samples, strict=True):
        reading = next(each for each in finding.readings if each.channel == channel)
        losses = np.array([reading.by_sample(row, span) for row in reading.losses])
        cycles = np.array(LOSS_FREQUENCIES) * reading.ratio
        solvers.append(restore_gain(signal, excerpt.local(span), cycles, losses, rate, rounds))
    for index, objectives in enumerate(zip(*solvers, strict=True)):
        yield Step((index + 1) / rounds, sum(objectives), excerpt.patches(excerpt.samples, [span]))


def _level_with_surroundings(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
    yield Change(scene.scaled(separation.shortfall(scene) - 1), 1.0)


TREATMENTS = (Treatment("raising the level", raise_level), *gap.TREATMENTS)
