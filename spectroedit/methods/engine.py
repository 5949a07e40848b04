"""Runs a method over many marks. The window, the command line and the API all drive this generator."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectroedit.faults import find_fault
from spectroedit.methods import find_method
from spectroedit.methods.sharing import Crew
from spectroedit.methods.solving import Solver, single_threaded_blas
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark, check_marks, merge_overlapping
from spectroedit.model.settings import Settings
from spectroedit.model.task import SPILL_SECONDS, Task
from spectroedit.processes import usable_cores

_NEIGHBOURHOOD_SECONDS = 30.0  # no method looks further from its mark
_MOST_CORES = 12  # one process reads the audio for all, and each helper takes about 90 MB


@dataclass(frozen=True)
class Progress:
    """One step of repair number `index` out of `count`. Repairs may interleave."""

    index: int
    count: int
    fraction: float  # of this repair
    edit: Edit  # the estimate so far
    objective: float | None = None
    snr: float | None = None  # dB under the lost frames, where the loss is simulated
    finished: bool = False


def run_repairs(
    audio: Audio,
    marks: Sequence[Mark],
    settings: Settings,
    *,
    also_damaged: Sequence[Mark] = (),
    cores: int | None = None,
    make_way: Callable[[], bool] = bool,
) -> Generator[Progress, None, None]:
    """Repair `marks`, of which overlapping ones count as one, and report every step.

    The finished edits, in the order of their `index`, are the result; it does not depend on
    `cores`. `also_damaged` is left as it is, but not trusted as context. While `make_way`
    says so, a long run keeps off this process's GIL. Close the generator to cancel.
    """
    method = find_method(settings.method)
    if settings.treat_as is not None:
        find_fault(settings.treat_as)
    check_marks(audio, marks)
    method.load()
    plan = _Plan(audio, merge_overlapping(marks), also_damaged, settings)
    helpers = min(cores or usable_cores(), _MOST_CORES) - 1 if method.parallel else 0
    with single_threaded_blas(method):
        chains = (partial(plan.run_chain, chain) for chain in plan.chains())
        yield from Crew(chains, method.name).run(helpers, make_way)


def finished_edits(progress: Iterable[Progress]) -> list[Edit]:
    """Run to the end, and return the edits in the order in which they apply."""
    edits = {report.index: report.edit for report in progress if report.finished}
    return [edits[index] for index in sorted(edits)]


class _Plan:
    """Marks close enough to touch form a chain, in which each builds on the repairs before it."""

    def __init__(self, audio: Audio, marks: list[Mark], others: Sequence[Mark], settings: Settings) -> None:
        self._audio, self._marks, self._settings = audio, marks, settings
        self._damage = [*marks, *others]
        self._starts = np.array([mark.start for mark in self._damage])
        self._ends = np.array([mark.end for mark in self._damage])

    def chains(self) -> Iterator[range]:
        first, reached = 0, 0.0
        for index, mark in enumerate(self._marks):
            # A simulated loss is measured against the clean audio, so it never builds on an estimate.
            if index and (self._settings.simulate_loss or mark.start - reached > 2.5 * SPILL_SECONDS):
                yield range(first, index)
                first = index
            reached = max(reached, mark.end)
        if self._marks:
            yield range(first, len(self._marks))

    def run_chain(self, chain: range, solve: Solver) -> Iterator[Progress]:
        patches: list[Patch] = []
        for index in chain:
            mark = self._marks[index]
            horizon = (mark.start - _NEIGHBOURHOOD_SECONDS) * self._audio.rate
            patches = [patch for patch in patches if patch.stop > horizon]
            near = (self._ends > mark.start - _NEIGHBOURHOOD_SECONDS) & (
                self._starts < mark.end + _NEIGHBOURHOOD_SECONDS
            )
            near[chain.start : index + 1] = False
            neighbours = tuple(self._damage[other] for other in np.flatnonzero(near))
            task = Task(PatchedAudio(self._audio, patches), mark, self._settings, neighbours)
            try:
                edit = yield from self._run_task(index, task, solve)
            except RepairRefusedError as refusal:
                raise RepairRefusedError(f"The mark at {mark} cannot be repaired: {refusal}") from refusal
            patches.extend(edit.patches)

    def _run_task(self, index: int, task: Task, solve: Solver) -> Generator[Progress, None, Edit]:
        edit, snr = Edit(task.mark, task.settings, ()), None
        for solved in solve(task):
            step, snr = solved.step, solved.snr
            edit = Edit(
                task.mark, task.settings, step.patches, step.note, solved.knocked_out, findings=step.findings
            )
            yield Progress(index, len(self._marks), step.fraction, edit, step.objective, snr)
        yield Progress(index, len(self._marks), 1.0, edit, snr=snr, finished=True)
        return edit
