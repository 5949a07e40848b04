"""Changes a list of edits out of order."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace

from spectroedit.engine.driver import Watcher, repair_marks
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.history import Edit, apply_edits
from spectroedit.model.marks import Mark, parts
from spectroedit.model.settings import Settings


def unrepaired(marks: Iterable[Mark], edits: Iterable[Edit]) -> list[Mark]:
    """Return the parts of `marks` that lie within no edit's mark."""
    repaired = sorted((edit.mark for edit in edits), key=lambda mark: mark.start)
    starts = [mark.start for mark in repaired]
    longest = max((mark.end - mark.start for mark in repaired), default=0.0)

    def is_repaired(part: Mark) -> bool:
        near = repaired[bisect_left(starts, part.start - longest) : bisect_right(starts, part.start)]
        return any(mark.end >= part.end and mark.channels == part.channels for mark in near)

    return [part for part in parts(marks) if not is_repaired(part)]


def revise(
    source: Audio,
    edits: Sequence[Edit],
    target: Edit,
    change: Settings | bool | None,
    watch: Watcher,
    waiting: Sequence[Mark] = (),
) -> list[Edit]:
    """Return `edits` with `target` made again with other settings, switched on or off, or deleted (None).

    A later edit holds samples of the earlier ones that it overlaps, so those are made again too.
    If any is refused, the revision is off.
    """
    position = edits.index(target)
    revised = list(edits[:position])

    def remade(edit: Edit, settings: Settings) -> list[Edit]:
        result = repair_marks(apply_edits(source, revised), [edit.mark], settings, watch, waiting=waiting)
        if result.refusals:
            raise RepairRefusedError(str(result.refusals[0]))
        return list(result.edits)

    if isinstance(change, Settings):
        revised += remade(target, change)
    elif change is not None:
        revised.append(replace(target, enabled=change))
    changed = _audible([target, *revised[position:]])
    for edit in edits[position + 1 :]:
        if _overlap(edit.patches, changed):
            again = [replace(new, enabled=edit.enabled) for new in remade(edit, edit.settings)]
            changed += _audible([edit, *again])
            revised += again
        else:
            revised.append(edit)
    return revised


def _audible(edits: Sequence[Edit]) -> list[Patch]:
    return [patch for edit in edits if edit.enabled for patch in edit.patches]


def _overlap(some: Sequence[Patch], others: Sequence[Patch]) -> bool:
    return any(a.channel == b.channel and a.start < b.stop and b.start < a.stop for a in some for b in others)
