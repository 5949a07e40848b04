"""The one way from marks to repairs, for the window, the command line and the API."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectroedit.engine.helpers import SharedJobs
from spectroedit.engine.solving import Solver, single_threaded_blas
from spectroedit.faults import find_fault
from spectroedit.methods.registry import find_method
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark, check_marks, merge_overlapping, parts
from spectroedit.model.settings import Settings
from spectroedit.model.task import SPILL_SECONDS, Task
from spectroedit.processes import usable_cores

_NEIGHBOURHOOD_SECONDS = 30.0  # no method looks further from its mark
_MOST_CORES = 12  # one process reads the audio for all, and each helper takes about 90 MB


@dataclass(frozen=True)
class Refusal:
    """A mark that no sound repair exists for."""

    mark: Mark
    reason: str

    def __str__(self) -> str:
        return f"The mark at {self.mark} cannot be repaired: {self.reason}"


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
    refusal: Refusal | None = None
    overall: float = 0.0  # the fraction of the whole run


@dataclass(frozen=True)
class Result:
    edits: tuple[Edit, ...]  # in the order in which they apply
    snrs: tuple[float | None, ...] = ()  # of each edit
    refusals: tuple[Refusal, ...] = ()

    def require_marked(self) -> list[str]:
        """Raise if a mark that somebody drew was refused. Return a warning for each that only a scan asked for."""
        for refusal in self.refusals:
            if refusal.mark.confidence is None:
                raise RepairRefusedError(str(refusal))
        return [f"Damage was found but left as it is. {refusal}" for refusal in self.refusals]


# It returns True to stop and keep the estimates so far, and raises to cancel.
Watcher = Callable[[Progress], bool | None]


def repair_marks(
    audio: Audio,
    marks: Sequence[Mark],
    settings: Settings,
    watch: Watcher = lambda _: None,
    *,
    waiting: Sequence[Mark] = (),
    non_finite: Sequence[Mark] = (),
    cores: int | None = None,
    make_way: Callable[[], bool] = bool,
) -> Result:
    """Repair each piece of `marks`; pieces that overlap count as one. The result does not depend on `cores`.

    Marks that are `waiting` stay as they are, but are neither copied nor taken as examples. Those on
    `non_finite` samples are filled too, whatever the method. While `make_way` says so, a long run keeps
    off this process's GIL.
    """
    method = find_method(settings.method)
    if settings.treat_as is not None:
        find_fault(settings.treat_as)
    check_marks(audio, marks)
    filled = {mark.boxes.tobytes() for mark in non_finite}
    asked = merge_overlapping(mark for mark in parts(marks) if mark.boxes.tobytes() not in filled)
    orders = [(mark, settings) for mark in asked] + [(mark, Settings()) for mark in non_finite]
    plan = _Plan(audio, sorted(orders, key=lambda order: order[0].start), waiting)
    helpers = min(cores or usable_cores(), _MOST_CORES) - 1 if method.parallel else 0
    jobs = SharedJobs((partial(plan.run_chain, chain) for chain in plan.chains()), method.name)
    newest: dict[int, Progress] = {}
    done = 0.0
    with single_threaded_blas(method), closing(jobs.run(helpers, make_way)) as steps:
        for step in steps:
            done += step.fraction - (newest[step.index].fraction if step.index in newest else 0)
            newest[step.index] = step
            if watch(replace(step, overall=done / step.count)):
                break
    return _result([newest[index] for index in sorted(newest)])


def _result(last_steps: list[Progress]) -> Result:
    def as_kept(step: Progress) -> Edit:
        stopped = f"{step.edit.note}, stopped at {step.fraction:.0%}"
        return step.edit if step.fraction >= 1 else replace(step.edit, note=stopped)

    made = [step for step in last_steps if not step.refusal]
    refusals = tuple(step.refusal for step in last_steps if step.refusal)
    return Result(tuple(map(as_kept, made)), tuple(step.snr for step in made), refusals)


class _Plan:
    """Marks close enough to touch form a chain, in which each builds on the repairs before it."""

    def __init__(self, audio: Audio, orders: list[tuple[Mark, Settings]], waiting: Sequence[Mark]) -> None:
        self._audio, self._orders = audio, orders
        self._damage = [*(mark for mark, _ in orders), *waiting]
        self._starts = np.array([mark.start for mark in self._damage])
        self._ends = np.array([mark.end for mark in self._damage])

    def chains(self) -> Iterator[range]:
        first, reached = 0, 0.0
        for index, (mark, settings) in enumerate(self._orders):
            # A simulated loss is measured against the clean audio, so it never builds on an estimate.
            if index and (settings.simulate_loss or mark.start - reached > 2.5 * SPILL_SECONDS):
                yield range(first, index)
                first = index
            reached = max(reached, mark.end)
        if self._orders:
            yield range(first, len(self._orders))

    def run_chain(self, chain: range, solve: Solver) -> Iterator[Progress]:
        patches: list[Patch] = []
        repaired: list[int] = []
        for index in chain:
            mark, settings = self._orders[index]
            earliest, latest = mark.start - _NEIGHBOURHOOD_SECONDS, mark.end + _NEIGHBOURHOOD_SECONDS
            patches = [patch for patch in patches if patch.stop > earliest * self._audio.rate]
            near = (self._ends > earliest) & (self._starts < latest)
            near[[*repaired, index]] = False
            neighbours = tuple(self._damage[other] for other in np.flatnonzero(near))
            task = Task(PatchedAudio(self._audio, patches), mark, settings, neighbours)
            for step in self._steps(index, task, solve):
                yield step
            patches += step.edit.patches
            repaired += [] if step.refusal else [index]

    def _steps(self, index: int, task: Task, solve: Solver) -> Iterator[Progress]:
        report = partial(Progress, index, len(self._orders))
        edit = untouched = Edit(task.mark, task.settings, ())
        snr = None
        try:
            for solved in solve(task):
                step, snr = solved.step, solved.snr
                edit = replace(
                    edit,
                    patches=step.patches,
                    note=step.note,
                    knocked_out=solved.knocked_out,
                    findings=step.findings,
                )
                yield report(step.fraction, edit, step.objective, snr)
        except RepairRefusedError as error:
            yield report(1.0, untouched, finished=True, refusal=Refusal(task.mark, str(error)))
        else:
            yield report(1.0, edit, snr=snr, finished=True)
