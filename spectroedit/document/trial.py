"""Tries a changed chain out on a short stretch, for the preview of the Restore panel."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from operator import is_

from spectroedit.document.commands import is_removal
from spectroedit.engine.driver import Watcher
from spectroedit.engine.render import render
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.chain import Chain, Edit, Step, apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.strokes import part_within, shared_seconds
from spectroedit.processors import removal_kind
from spectroedit.processors.blocks import Blocks
from spectroedit.processors.pieces import is_long


@dataclass(frozen=True)
class Trial:
    patches: tuple[Patch, ...]  # to lay over the present edits
    edits: tuple[Edit, ...]  # the chain that was rendered
    notes: Mapping[str, str]  # of the removals that were tried, by kind


def try_out(
    source: Audio,
    old: Sequence[Edit],
    new: Chain,
    stretch: Mark,
    watch: Watcher,
    earlier: Trial | None = None,
) -> Trial:
    """Analyse and process only the time of `stretch`. Steps that an `earlier` trial shares are reused."""
    same = _shared(old, new, is_)
    steps = [*new[:same], *_cut_to(stretch, new[same:], source)]
    if earlier:
        reused = _shared(earlier.edits, steps, _is_rendering_of)
        steps[:reused] = earlier.edits[:reused]
    rendering = render(source, (), tuple(steps), watch, cores=1)
    rendering.require_marked()
    span = round(stretch.start * source.rate), min(round(stretch.end * source.rate), source.frames)
    blocks = Blocks(apply_edits(source, old), range(source.channels), span, stretch.end - stretch.start)
    for index, block in enumerate(blocks.spans):
        blocks.add(index, apply_edits(source, rendering.edits).read(*block).T)
    notes = {kind: edit.note for edit in rendering.edits[same:] if (kind := removal_kind(edit.settings))}
    return Trial(blocks.patches(), rendering.edits, notes)


def _cut_to(stretch: Mark, steps: Iterable[Step], source: Audio) -> Iterator[Step]:
    """Repairs of spots keep their samples, as rendering them again could take minutes."""
    for step in steps:
        if step.phase is Phase.SPOT and not is_long(step.mark, step.settings, source):
            yield step
        elif step.enabled and shared_seconds(step.mark, stretch) > 0:
            is_divisible = is_removal(step) or is_long(step.mark, step.settings, source)
            mark = part_within(step.mark, stretch.start, stretch.end) if is_divisible else step.mark
            yield replace(step.unrendered(), mark=mark)


def _is_rendering_of(edit: Step, step: Step) -> bool:
    return (
        edit is step if isinstance(step, Edit) else (edit.mark, edit.settings) == (step.mark, step.settings)
    )


def _shared(some: Sequence[Step], others: Sequence[Step], is_same: Callable[[Step, Step], bool]) -> int:
    """Return how many steps two chains share from their start."""
    return sum(takewhile(bool, map(is_same, some, others)))
