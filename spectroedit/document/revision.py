"""Adds repairs to a list of edits, or changes one out of order."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

from spectroedit.document.shapes import parts
from spectroedit.methods.engine import Progress, run_repairs
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.history import Edit, apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

# It returns True to stop and keep the estimates so far, and raises to cancel.
Reporter = Callable[[Progress], bool | None]


def make_edits(
    audio: Audio,
    marks: Sequence[Mark],
    settings: Settings,
    report: Reporter,
    others: Sequence[Mark] = (),
    make_way: Callable[[], bool] = bool,
) -> list[Edit]:
    """Repair `marks` in `audio`. `others` await repair, and so are no evidence."""
    newest: dict[int, Progress] = {}
    with closing(run_repairs(audio, parts(marks), settings, also_damaged=others, make_way=make_way)) as run:
        for progress in run:
            newest[progress.index] = progress
            if report(progress):
                break
    return [_as_kept(newest[index]) for index in sorted(newest)]


def _as_kept(progress: Progress) -> Edit:
    edit = progress.edit
    return (
        edit
        if progress.fraction >= 1
        else replace(edit, note=f"{edit.note}, stopped at {progress.fraction:.0%}")
    )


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
    report: Reporter,
    others: Sequence[Mark] = (),
) -> list[Edit]:
    """Return `edits` with `target` made again with other settings, switched on or off, or deleted (None).

    A later edit holds samples of the earlier ones that it overlaps, so those are made again too.
    """
    position = edits.index(target)
    revised = list(edits[:position])

    def remade(edit: Edit, settings: Settings) -> list[Edit]:
        return make_edits(apply_edits(source, revised), [edit.mark], settings, report, others)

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
