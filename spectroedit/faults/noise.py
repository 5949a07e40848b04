"""Broadband intruders: a cough, a bark, a knock."""

from collections.abc import Iterator

from spectroedit.dsp import separation
from spectroedit.dsp.separation import Scene
from spectroedit.faults import Treatment
from spectroedit.faults.cells import Change, treat_cells
from spectroedit.model.findings import Finding
from spectroedit.model.task import Step, Task

PREVIEW = 0.1  # the share of the work that the first estimate stands for
_ROUNDS = 3


def separate(task: Task, finding: Finding) -> Iterator[Step]:
    def treatment(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
        yield Change(separation.first_estimate(scene), PREVIEW)
        yield from refine(task, scene)

    return treat_cells(task, finding.mark, treatment)


def refine(task: Task, scene: Scene) -> Iterator[Change]:
    rounds = task.settings.iterations or _ROUNDS
    for index, (samples, objective) in enumerate(separation.separate(scene, rounds)):
        yield Change(samples, 0.5 + 0.5 * index / rounds, objective)


TREATMENTS = (Treatment("separating", separate),)
