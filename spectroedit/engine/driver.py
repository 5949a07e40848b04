"""The one way from marks to repairs, for the window, the command line and the API."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from spectroedit.engine.helpers import SharedJobs
from spectroedit.engine.solving import Runner, Solved, single_threaded_blas
from spectroedit.engine.throughout import (
    Workshop,
    is_long,
    mend,
    solve_in_blocks,
    solve_short,
    study,
    told_fault,
)
from spectroedit.faults import find_fault
from spectroedit.faults.excerpt import span_of
from spectroedit.faults.remedy import Remedy
from spectroedit.methods import find_method
from spectroedit.methods.cell_grid import CellGrid
from spectroedit.methods.simulation import context_seconds, gaps_of
from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio, Patch, PatchedAudio, duration
from spectroedit.model.errors import InputError, RepairRefusedError
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark, check_marks, merge_overlapping, parts
from spectroedit.model.settings import Settings
from spectroedit.model.task import SPILL_SECONDS, Task
from spectroedit.processes import usable_cores
from spectroedit.scratch import PatchStore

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
        """Raise if a drawn mark was refused. Return a warning for each that only a scan asked for."""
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
    if settings.noise_sample and settings.noise_sample[0] >= duration(audio):
        raise InputError(f"The noise sample starts after the recording's end at {duration(audio):.3f} s.")
    filled = {mark.boxes.tobytes() for mark in non_finite}
    asked = merge_overlapping(mark for mark in parts(marks) if mark.boxes.tobytes() not in filled)
    if settings.simulate_loss:
        asked = gaps_of(asked, CellGrid.of(audio, settings))
    orders = [(mark, settings) for mark in asked] + [(mark, Settings()) for mark in non_finite]
    plan = _Plan(audio, orders, waiting, _workshop(settings, cores, make_way))
    newest: dict[int, Progress] = {}
    done = 0.0
    with single_threaded_blas(method), closing(plan.run()) as steps:
        for step in steps:
            done += step.fraction - (newest[step.index].fraction if step.index in newest else 0)
            newest[step.index] = step
            if watch(replace(step, overall=done / step.count)):
                break
    return _result([newest[index] for index in sorted(newest)])


def repair_again(
    audio: Audio, edit: Edit, spans: Sequence[Span], watch: Watcher, *, waiting: Sequence[Mark] = ()
) -> Edit | None:
    """Return a long edit with only `spans` made again, where `audio` differs from what it was made on.

    Return None if its fault is no longer found.
    """
    task = Task(audio, edit.mark, edit.settings, tuple(waiting))
    first, last = span_of(task)
    within = [(max(start, first), min(stop, last)) for start, stop in spans if start < last and stop > first]
    with single_threaded_blas(find_method(edit.settings.method)):
        remedy = cast(Remedy | None, edit.learnt) or study(task)
        if remedy is None and told_fault(edit.settings):
            return None
        shown, mended = PatchedAudio(audio, edit.patches), edit
        for fraction, patches in mend(task, remedy, shown, within, _workshop(edit.settings, None, bool)):
            mended = replace(edit, patches=edit.patches + patches, learnt=remedy)
            watch(Progress(0, 1, fraction, mended, overall=fraction))
    return mended


def _workshop(settings: Settings, cores: int | None, make_way: Callable[[], bool]) -> Workshop:
    method = find_method(settings.method)
    helpers = min(cores or usable_cores(), _MOST_CORES) - 1 if method.parallel else 0
    return Workshop(lambda jobs: SharedJobs(jobs, method.name).run(helpers, make_way), PatchStore().keep)


def _result(last_steps: list[Progress]) -> Result:
    def as_kept(step: Progress) -> Edit:
        stopped = f"{step.edit.note}, stopped at {step.fraction:.0%}"
        return step.edit if step.fraction >= 1 else replace(step.edit, note=stopped)

    made = [step for step in last_steps if step.fraction and not step.refusal]
    refusals = tuple(step.refusal for step in last_steps if step.refusal)
    return Result(tuple(map(as_kept, made)), tuple(step.snr for step in made), refusals)


class _Plan:
    """Short marks are shared among the cores, and then the blocks of each long one.

    Short marks close enough to touch form a chain, in which each builds on the repairs before it.
    """

    def __init__(
        self, audio: Audio, orders: list[tuple[Mark, Settings]], waiting: Sequence[Mark], workshop: Workshop
    ) -> None:
        self._audio, self._workshop = audio, workshop
        keys = [(is_long(mark, settings, audio.rate), mark.start) for mark, settings in orders]
        self._orders = [orders[index] for index in sorted(range(len(orders)), key=keys.__getitem__)]
        self._short = sum(not long for long, _ in keys)
        self._damage = [*(mark for mark, _ in self._orders), *waiting]
        self._starts = np.array([mark.start for mark in self._damage])
        self._ends = np.array([mark.end for mark in self._damage])

    def run(self) -> Generator[Progress, None, None]:
        made: dict[int, tuple[Patch, ...]] = {}
        with closing(
            self._workshop.run([partial(self._run_chain, each) for each in self._chains()])
        ) as steps:
            for step in steps:
                yield step
                if step.finished and not step.refusal:
                    made[step.index] = step.edit.patches
        for index in range(self._short, len(self._orders)):
            task = self._task(index, [patch for each in sorted(made) for patch in made[each]], list(made))
            with closing(solve_in_blocks(task, self._workshop)) as estimates:
                for step in self._steps(index, task, estimates):
                    yield step
            if not step.refusal:
                made[index] = step.edit.patches

    def _chains(self) -> Iterator[range]:
        first, reached = 0, 0.0
        for index, (mark, settings) in enumerate(self._orders[: self._short]):
            # As in `inpaint`, a filled gap is context for the next.
            near = context_seconds(settings, self._audio.rate) if settings.simulate_loss else 0.0
            if index and mark.start - reached > max(near, 2.5 * SPILL_SECONDS):
                yield range(first, index)
                first = index
            reached = max(reached, mark.end)
        if self._short:
            yield range(first, self._short)

    def _run_chain(self, chain: range, run: Runner) -> Iterator[Progress]:
        patches: list[Patch] = []
        repaired: list[int] = []
        for index in chain:
            earliest = self._orders[index][0].start - _NEIGHBOURHOOD_SECONDS
            patches = [patch for patch in patches if patch.stop > earliest * self._audio.rate]
            task = self._task(index, patches, repaired)
            for step in self._steps(index, task, run(solve_short, task)):
                if step.finished:
                    kept = tuple(map(self._workshop.keep, step.edit.patches))
                    step = replace(step, edit=replace(step.edit, patches=kept))
                yield step
            patches += step.edit.patches
            repaired += [] if step.refusal else [index]

    def _task(self, index: int, patches: list[Patch], repaired: list[int]) -> Task:
        mark, settings = self._orders[index]
        earliest, latest = mark.start - _NEIGHBOURHOOD_SECONDS, mark.end + _NEIGHBOURHOOD_SECONDS
        near = (self._ends > earliest) & (self._starts < latest)
        near[[*repaired, index]] = False
        neighbours = tuple(self._damage[other] for other in np.flatnonzero(near))
        return Task(PatchedAudio(self._audio, patches), mark, settings, neighbours)

    def _steps(self, index: int, task: Task, estimates: Iterator[Solved]) -> Iterator[Progress]:
        report = partial(Progress, index, len(self._orders))
        edit = untouched = Edit(task.mark, task.settings, ())
        snr = None
        try:
            for solved in estimates:
                step, snr = solved.step, solved.snr
                edit = replace(
                    edit,
                    patches=step.patches,
                    note=step.note,
                    knocked_out=solved.knocked_out,
                    findings=step.findings,
                    learnt=solved.learnt,
                )
                yield report(step.fraction, edit, step.objective, snr)
        except RepairRefusedError as error:
            yield report(1.0, untouched, finished=True, refusal=Refusal(task.mark, str(error)))
        else:
            yield report(1.0, edit, snr=snr, finished=True)
