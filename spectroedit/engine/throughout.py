"""Works block by block: on a fault that runs throughout a mark, or on a mark too long for one task."""

from bisect import insort
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from spectroedit.engine.blocks import Blocks
from spectroedit.engine.solving import Runner, Solved, run_here, solve
from spectroedit.faults import FAULTS, Fault
from spectroedit.faults.excerpt import MAX_MARK_SECONDS, Passage, span_of
from spectroedit.faults.remedy import Remedy
from spectroedit.faults.wording import counted, describe, not_found
from spectroedit.methods import TREAT_AS, find_method
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.errors import RepairRefusedError, SpectroEditError
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import part_within, split_by_height
from spectroedit.model.task import Step, Task

_Report = TypeVar("_Report")

BLOCK_SECONDS = 10.0
_PIECE_SECONDS = 30.0  # of a mark that is read: as long as memory allows, for the method's sake
_MARGIN_SECONDS = (
    1.0  # by which a piece's mark overlaps the next, so that a fault on the border is seen whole
)


@dataclass(frozen=True, eq=False)
class Block:
    span: Span
    samples: Floats  # the marked channels by frames; dropped once they are among the patches
    count: int = 0
    findings: tuple[Finding, ...] = ()
    note: str = ""  # of a method that reports no findings
    refusal: str | None = None


Job = Callable[[Runner], Iterator[_Report]]


class Sharing(Protocol):
    def __call__(self, jobs: list[Job[_Report]], /) -> Generator[_Report, None, None]: ...


def _in_turn(jobs: list[Job[_Report]]) -> Generator[_Report, None, None]:
    for job in jobs:
        yield from job(run_here)


@dataclass(frozen=True)
class Workshop:
    """Who does the jobs, and where their samples go."""

    run: Sharing = _in_turn
    keep: Callable[[Patch], Patch] = lambda patch: patch


def told_fault(settings: Settings) -> Fault | None:
    """Return the fault that these settings remove throughout a mark, if any."""
    fault = FAULTS.get(settings.treat_as or "")
    if fault is None or fault.stage is None or settings.simulate_loss:
        return None
    return fault if TREAT_AS in find_method(settings.method).options else None


def is_long(mark: Mark, settings: Settings, rate: int) -> bool:
    """Whether the mark is shared among the cores in blocks. A long one that is not will be refused."""
    seconds, method = mark.end - mark.start, find_method(settings.method)
    if told_fault(settings):
        return seconds >= 1.5 * BLOCK_SECONDS
    if seconds <= MAX_MARK_SECONDS or settings.simulate_loss or "gap" in (settings.treat_as, mark.kind):
        return False
    if _is_band(mark, rate) or method.as_told:
        return method.in_pieces
    # Deep inside a tall mark there is no unmarked sound to compare with, so each fault must be found.
    return method.chooses and not (settings.treat_as and FAULTS[settings.treat_as].in_cells)


def _is_band(mark: Mark, rate: int) -> bool:
    return not split_by_height(mark, rate)[0]


def solve_short(task: Task) -> Iterator[Solved]:
    """Repair a mark that is not long, in this process."""
    if fault := told_fault(task.settings):
        steps = solve_in_blocks(task, Workshop())
        yield next(steps)  # that it has begun
        *_, solved = steps
        # Whoever points at a spot and names its fault is believed, even where a study cannot confirm it.
        # A mark that bears the kind itself only asks for that fault to be removed, if it is there.
        if solved.step.findings or task.mark.kind == fault.name or not fault.when_told:
            yield solved
            return
    yield from solve(task)


def solve_in_blocks(task: Task, workshop: Workshop) -> Generator[Solved, None, None]:
    fault = told_fault(task.settings)
    yield Solved(Step(0.0, None, (), "studying"))
    remedy = study(task)
    if fault and remedy is None:
        yield Solved(Step(1.0, None, (), not_found(fault.name)))
        return
    blocks = _cut(task, remedy, task.audio, span_of(task), workshop)
    done: list[Block] = []
    with closing(workshop.run(_jobs(task, remedy, blocks))) as finished:
        for block in finished:
            insort(done, block, key=lambda each: each.span)
            if len(done) == len(blocks.spans) and all(each.refusal for each in done):
                raise RepairRefusedError(done[0].refusal)
            patches = blocks.patches()
            findings, note = _account(task, remedy, done, changed=bool(patches))
            yield Solved(Step(len(done) / len(blocks.spans), None, patches, note, findings), learnt=remedy)


def _account(
    task: Task, remedy: Remedy | None, done: list[Block], *, changed: bool
) -> tuple[tuple[Finding, ...], str]:
    """Return the findings of the blocks so far, and the note on them."""
    rate = task.audio.rate
    if remedy is None:
        findings = tuple(finding for block in done for finding in block.findings)
        note = describe(findings, rate) if findings else max(block.note for block in done)
        refused = [block for block in done if block.refusal]
        if refused:
            where = f"{counted(len(refused), 'part')} left alone, from {refused[0].span[0] / rate:.0f} s"
            note = f"{note}; {where}: {str(refused[0].refusal).partition(';')[0]}"
        return findings, note
    if not changed and task.settings.strength:  # a study of a long mark may leave the question to the blocks
        return (), not_found(str(remedy.finding.kind))
    count, treatment = sum(block.count for block in done), "removing" if changed else None
    findings = (replace(remedy.finding, count=count, treatment=treatment, readings=()),)
    return findings, describe(findings, rate)


def mend(
    task: Task, remedy: Remedy | None, shown: Audio, spans: Sequence[Span], workshop: Workshop
) -> Iterator[tuple[float, tuple[Patch, ...]]]:
    """Make `spans` of the mark again. Yield the fraction done and the patches to lay over `shown`."""
    parts = [_cut(task, remedy, shown, span, workshop) for span in spans]
    jobs = [job for blocks in parts for job in _jobs(task, remedy, blocks)]
    with closing(workshop.run(jobs)) as finished:
        for done, _ in enumerate(finished, 1):
            yield done / len(jobs), tuple(patch for blocks in parts for patch in blocks.patches())


def study(task: Task) -> Remedy | None:
    """A band that lasts for minutes was most likely drawn around a steady tone, so that is looked for too."""
    fault, settings = told_fault(task.settings), task.settings
    may_be_tone = TREAT_AS in find_method(settings.method).options and settings.treat_as in (None, "tone")
    if fault is None and may_be_tone and _is_band(task.mark, task.audio.rate):
        fault = FAULTS["hum"]
    return fault.study(task, _read) if fault else None


def _read(audio: Audio, channels: Sequence[int], span: Span) -> Iterator[Passage]:
    from spectroedit.reader.passages import (
        read_passages,
    )  # it loads SciPy, which the window does not wait for

    return read_passages(audio, channels, span)


def _cut(task: Task, remedy: Remedy | None, shown: Audio, span: Span, workshop: Workshop) -> Blocks:
    seconds = BLOCK_SECONDS if remedy else _PIECE_SECONDS
    return Blocks(shown, channels_of(task.mark, shown.channels), span, seconds, workshop.keep)


def _jobs(task: Task, remedy: Remedy | None, blocks: Blocks) -> list[Job[Block]]:
    def job(index: int, run: Runner) -> Iterator[Block]:
        span, share = blocks.spans[index], blocks.shares[index]
        (block,) = run(
            partial(_restore, remedy, span) if remedy else partial(_repair_piece, span, share), task
        )
        if not np.isfinite(block.samples).all():
            raise SpectroEditError(f"The repair diverged at {span[0] / task.audio.rate:.0f} s; mark less.")
        blocks.add(index, block.samples)
        yield replace(block, samples=np.empty(0))

    return [partial(job, index) for index in range(len(blocks.spans))]


def _restore(remedy: Remedy, span: Span, task: Task) -> Iterator[Block]:
    restored = remedy.restore(task, span, _read)
    yield Block(span, restored.samples, restored.count)


def _repair_piece(span: Span, share: Span, task: Task) -> Iterator[Block]:
    """Repair the part of the mark around `span`, and report the findings that begin in `share`."""
    audio, rate = task.audio, task.audio.rate
    step, refusal = Step(1.0, None, ()), None
    piece = part_within(task.mark, span[0] / rate - _MARGIN_SECONDS, span[1] / rate + _MARGIN_SECONDS)
    # The rest of a band is damage too. The rest of a tall mark is mostly sound.
    rest = (task.mark,) if _is_band(task.mark, rate) else ()
    try:
        for solved in solve(replace(task, mark=piece, neighbours=task.neighbours + rest)):
            step = solved.step
    except RepairRefusedError as error:
        step, refusal = Step(1.0, None, ()), str(error)
    first, last = span_of(task)
    findings = tuple(
        each
        for each in step.findings
        if not each.spans or share[0] <= np.clip(each.extent[0], first, last - 1) < share[1]
    )
    rows = PatchedAudio(audio, step.patches).read(*span).T[list(channels_of(task.mark, audio.channels))]
    yield Block(span, rows, findings=findings, note=step.note, refusal=refusal)
