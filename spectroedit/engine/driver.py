"""Renders a group of steps of one processor, which are shared among the cores."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectroedit.engine.helpers import Executor
from spectroedit.engine.scheduler import solve_in_blocks
from spectroedit.engine.solving import Runner, Solved, single_threaded_blas, solve
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.chain import Edit, Step
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from spectroedit.model.task import SPILL_SECONDS, Task
from spectroedit.model.time_map import Splice
from spectroedit.processors import processor_of
from spectroedit.processors.pieces import is_long
from spectroedit.processors.simulation import context_seconds

NEIGHBOURHOOD_SECONDS = 30.0  # no processor looks further from its mark


@dataclass(frozen=True)
class Refusal:
    """A mark that no sound repair exists for."""

    mark: Mark
    reason: str

    def __str__(self) -> str:
        return f"The mark at {self.mark} cannot be repaired: {self.reason}"


@dataclass(frozen=True)
class Progress:
    """One iterate of step number `index` out of the `count` in its group. Steps may interleave."""

    index: int
    count: int
    fraction: float  # of this step
    edit: Edit  # the estimate so far
    objective: float | None = None
    snr: float | None = None  # dB under the lost frames, where the loss is simulated
    finished: bool = False
    refusal: Refusal | None = None
    overall: float = 0.0  # the fraction of the group
    is_damage: bool = False  # as in `Iterate`
    is_new: bool = True  # False for a step that is rendered again because the sound under it changed


# It returns True to stop and keep the estimates so far, and raises to cancel.
Watcher = Callable[[Progress], bool | None]


def rank(step: Step, audio: Audio) -> tuple[bool, float]:
    """The order in which a group is rendered: the short steps and then the long ones, each by time."""
    return is_long(step.mark, step.settings, audio), step.mark.start


def render_group(
    audio: Audio,
    steps: Sequence[Step],
    waiting: Sequence[Mark],
    executor: Executor,
    watch: Watcher,
    splices: tuple[Splice, ...] = (),
) -> list[Progress]:
    """Return the last report of each step that began. `steps` are in the order of `rank`.

    Marks that are `waiting` stay as they are, but are neither copied nor taken as examples.
    """
    newest: dict[int, Progress] = {}
    done, plan = 0.0, _Plan(audio, steps, waiting, executor, splices)
    with single_threaded_blas(processor_of(steps[0].settings)), closing(plan.run()) as reports:
        for report in reports:
            done += report.fraction - (newest[report.index].fraction if report.index in newest else 0)
            newest[report.index] = report
            if watch(replace(report, overall=done / report.count)):
                break
    return [_as_kept(newest[index]) for index in sorted(newest) if newest[index].fraction]


def _as_kept(report: Progress) -> Progress:
    if report.fraction >= 1:
        return report
    note = f"{report.edit.note}, stopped at {report.fraction:.0%}"
    return replace(report, edit=replace(report.edit, note=note, partial=True))


class _Plan:
    """Short steps are shared among the cores, and then the blocks of each long one.

    Short steps close enough to touch form a cluster, in which each builds on those before it.
    """

    def __init__(
        self,
        audio: Audio,
        steps: Sequence[Step],
        waiting: Sequence[Mark],
        executor: Executor,
        splices: tuple[Splice, ...],
    ) -> None:
        self._audio, self._steps, self._executor, self._splices = audio, steps, executor, splices
        self._short = sum(not is_long(step.mark, step.settings, audio) for step in steps)
        self._damage = [*(step.mark for step in steps), *waiting]
        self._starts = np.array([mark.start for mark in self._damage])
        self._ends = np.array([mark.end for mark in self._damage])

    def run(self) -> Generator[Progress, None, None]:
        made: dict[int, tuple[Patch, ...]] = {}
        assignments = [partial(self._run_cluster, each) for each in self._clusters()]
        with closing(self._executor.run(assignments)) as reports:
            for report in reports:
                yield report
                if report.finished and not report.refusal:
                    made[report.index] = report.edit.patches
        for index in range(self._short, len(self._steps)):
            task = self._task(index, [patch for each in sorted(made) for patch in made[each]], list(made))
            with closing(solve_in_blocks(task, self._executor)) as estimates:
                for report in self._reports(index, estimates):
                    yield report
            if not report.refusal:
                made[index] = report.edit.patches

    def _clusters(self) -> Iterator[range]:
        first, reached = 0, 0.0
        for index, step in enumerate(self._steps[: self._short]):
            # As in `inpaint`, a filled gap is context for the next.
            near = context_seconds(step.settings, self._audio.rate) if step.settings.simulate_loss else 0.0
            if index and step.mark.start - reached > max(near, 2.5 * SPILL_SECONDS):
                yield range(first, index)
                first = index
            reached = max(reached, step.mark.end)
        if self._short:
            yield range(first, self._short)

    def _run_cluster(self, cluster: range, run: Runner) -> Iterator[Progress]:
        patches: list[Patch] = []
        repaired: list[int] = []
        for index in cluster:
            earliest = self._steps[index].mark.start - NEIGHBOURHOOD_SECONDS
            patches = [patch for patch in patches if patch.stop > earliest * self._audio.rate]
            for report in self._reports(index, run(solve, self._task(index, patches, repaired))):
                if report.finished:
                    kept = tuple(map(self._executor.keep, report.edit.patches))
                    report = replace(report, edit=replace(report.edit, patches=kept))
                yield report
            patches += report.edit.patches
            repaired += [] if report.refusal else [index]

    def _task(self, index: int, patches: list[Patch], repaired: list[int]) -> Task:
        mark = self._steps[index].mark
        earliest, latest = mark.start - NEIGHBOURHOOD_SECONDS, mark.end + NEIGHBOURHOOD_SECONDS
        near = (self._ends > earliest) & (self._starts < latest)
        near[[*repaired, index]] = False
        neighbours = tuple(self._damage[other] for other in np.flatnonzero(near))
        step, audio = self._steps[index], PatchedAudio(self._audio, patches)
        return Task(audio, mark, step.settings, neighbours, clip=step.clip, splices=self._splices)

    def _reports(self, index: int, estimates: Iterator[Solved]) -> Iterator[Progress]:
        report, step = partial(Progress, index, len(self._steps)), self._steps[index]
        edit = untouched = Edit(
            step.mark, step.settings, (), phase=step.phase, enabled=step.enabled, clip=step.clip
        )
        snr = None
        try:
            for solved in estimates:
                iterate, snr = solved.iterate, solved.snr
                edit = replace(
                    edit,
                    patches=iterate.patches,
                    note=iterate.note,
                    knocked_out=solved.knocked_out,
                    findings=iterate.findings,
                    partial=iterate.partial,
                    profile=solved.profile,
                    splices=iterate.splices,
                )
                yield report(iterate.fraction, edit, iterate.objective, snr, is_damage=iterate.is_damage)
        except RepairRefusedError as error:
            yield report(1.0, untouched, finished=True, refusal=Refusal(step.mark, str(error)))
        else:
            yield report(1.0, edit, snr=snr, finished=True)
