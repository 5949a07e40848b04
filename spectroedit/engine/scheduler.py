"""The scheduler of blocks: analyses a long mark once, and shares its blocks among the cores."""

from bisect import insort
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectroedit.engine.helpers import Assignment, Executor
from spectroedit.engine.solving import Runner, Solved
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.errors import RepairRefusedError, SpectroEditError
from spectroedit.model.marks import channels_of
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.account import added_up
from spectroedit.processors.blocks import Blocks
from spectroedit.processors.pieces import analyse_long
from spectroedit.processors.stretches import Absent, read_rows
from spectroedit.processors.wording import counted, describe


@dataclass(frozen=True, eq=False)
class _Block:
    span: Span
    result: Iterate  # without its patches, which `Blocks` has taken
    refusal: str = ""


def solve_in_blocks(task: Task, executor: Executor) -> Generator[Solved, None, None]:
    yield Solved(Iterate(0.0, None, (), "analysing"))
    profile = analyse_long(task)
    if isinstance(profile, Absent):
        yield from map(Solved, profile.process(task, span_of(task)))
        return
    blocks = _cut(task, profile, task.audio, span_of(task), executor)
    done: list[_Block] = []
    with closing(executor.run(_assignments(task, profile, blocks))) as finished:
        for block in finished:
            insort(done, block, key=lambda each: each.span)
            if len(done) == len(blocks.spans) and all(each.refusal for each in done):
                raise RepairRefusedError(done[0].refusal)
            iterate = Iterate(len(done) / len(blocks.spans), None, blocks.patches())
            yield Solved(_with_account(iterate, done, task.audio), profile=profile)


def solve_again(
    task: Task, profile: Profile, shown: Audio, spans: Sequence[Span], executor: Executor
) -> Iterator[tuple[float, tuple[Patch, ...]]]:
    """Process `spans` of the mark again. Yield the fraction done and the patches to lay over `shown`."""
    stretches = [_cut(task, profile, shown, span, executor) for span in spans]
    assignments = [each for blocks in stretches for each in _assignments(task, profile, blocks)]
    with closing(executor.run(assignments)) as finished:
        for done, _ in enumerate(finished, 1):
            yield done / len(assignments), tuple(patch for blocks in stretches for patch in blocks.patches())


def _with_account(iterate: Iterate, done: list[_Block], audio: Audio) -> Iterate:
    """Add the findings of the blocks so far, and the note on them. Those of a removal become one."""
    rate, every = audio.rate, [finding for block in done for finding in block.result.findings]
    findings = tuple(added_up(every, audio.channels))
    note = describe(findings, rate) if findings else max(block.result.note for block in done)
    if refused := [block for block in done if block.refusal]:
        where = f"{counted(len(refused), 'part')} left alone, from {refused[0].span[0] / rate:.0f} s"
        note = f"{note}; {where}: {refused[0].refusal.partition(';')[0]}"
    return replace(iterate, note=note, findings=findings, partial=bool(refused))


def _cut(task: Task, profile: Profile, shown: Audio, span: Span, executor: Executor) -> Blocks:
    return Blocks(shown, channels_of(task.mark, shown.channels), span, profile.block_seconds, executor.keep)


def _assignments(task: Task, profile: Profile, blocks: Blocks) -> list[Assignment[_Block]]:
    def process(index: int, run: Runner) -> Iterator[_Block]:
        span, (first, last) = blocks.spans[index], span_of(task)
        ((rows, block),) = run(partial(_process, profile, span), task)
        if not np.isfinite(rows).all():
            raise SpectroEditError(f"The repair diverged at {span[0] / task.audio.rate:.0f} s; mark less.")
        blocks.add(index, rows)
        # Blocks overlap, so each reports only the faults that begin in its own share.
        share = range(*blocks.shares[index])
        own = (
            each
            for each in block.result.findings
            if not each.spans or min(max(each.extent[0], first), last - 1) in share
        )
        yield replace(block, result=replace(block.result, findings=tuple(own)))

    return [partial(process, index) for index in range(len(blocks.spans))]


def _process(profile: Profile, span: Span, task: Task) -> Iterator[tuple[Floats, _Block]]:
    """Yield once: the marked channels by frames of `span`, and the report."""
    try:
        (result,), refusal = deque(profile.process(task, span), maxlen=1), ""
    except RepairRefusedError as error:
        result, refusal = Iterate(1.0, None, ()), str(error)
    rows = read_rows(replace(task, audio=PatchedAudio(task.audio, result.patches)), span)
    yield rows, _Block(span, replace(result, patches=()), refusal)
