"""Broadband intruders: a cough, a bark, a knock."""

from collections.abc import Iterator

from spectroedit.dsp import separation
from spectroedit.dsp.separation import MarkedSpectrogram
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task
from spectroedit.processors.cells import Change, treat_cells
from spectroedit.processors.options import ITERATIONS

PREVIEW = 0.1  # the share of the work that the first estimate stands for
_ROUNDS = 3


def separate(task: Task, finding: Finding) -> Iterator[Iterate]:
    def treatment(scene: MarkedSpectrogram, _channel: int, _offset: int) -> Iterator[Change]:
        yield Change(separation.first_estimate(scene), PREVIEW)
        yield from refine(task, scene)

    return treat_cells(task, finding.mark, treatment)


def refine(task: Task, scene: MarkedSpectrogram) -> Iterator[Change]:
    rounds = task.settings[ITERATIONS] or _ROUNDS
    for index, (samples, objective) in enumerate(separation.separate(scene, rounds)):
        yield Change(samples, 0.5 + 0.5 * index / rounds, objective)
