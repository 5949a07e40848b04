"""Changes a list of edits out of order.

A later edit holds samples of the earlier ones that it overlaps, so those are made again too: a long one
only where the sound under it has changed. If any is refused, the revision is off.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from spectroedit.engine.driver import Watcher, repair_again, repair_marks
from spectroedit.engine.stages import stage_of
from spectroedit.engine.throughout import is_long, told_fault
from spectroedit.model.arrays import Span
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.history import Edit, apply_edits
from spectroedit.model.marks import Mark, channels_of, parts
from spectroedit.model.settings import Settings

_SMEAR_SECONDS = 0.25  # as far as a removal spreads the damage that it is given
_PUT_OFF = "made again when it is switched on"


@dataclass(frozen=True)
class Wanted:
    """An edit that is yet to be made."""

    mark: Mark
    settings: Settings


def unrepaired(marks: Iterable[Mark], edits: Iterable[Edit]) -> list[Mark]:
    """Return the parts of `marks` that lie within no edit's mark."""
    repaired = sorted((edit.mark for edit in edits), key=lambda mark: mark.start)
    starts = [mark.start for mark in repaired]
    longest = max((mark.end - mark.start for mark in repaired), default=0.0)

    def is_repaired(part: Mark) -> bool:
        near = repaired[bisect_left(starts, part.start - longest) : bisect_right(starts, part.start)]
        return any(mark.end >= part.end and mark.channels == part.channels for mark in near)

    return [part for part in parts(marks) if not is_repaired(part)]


def place_for(edits: Sequence[Edit], settings: Settings) -> int:
    """Return how many of `edits` lie under a new one: all but the last ones, where they belong after it."""
    place, stage = len(edits), stage_of(settings)
    while place and stage_of(edits[place - 1].settings) > stage:
        place -= 1
    return place


def beneath(source: Audio, edits: Sequence[Edit], settings: Settings) -> Audio:
    """Return the sound that a new repair with these settings works on."""
    return apply_edits(source, edits[: place_for(edits, settings)])


def revise(
    source: Audio,
    edits: Sequence[Edit],
    target: Edit,
    change: Settings | bool | None,
    watch: Watcher,
    waiting: Sequence[Mark] = (),
) -> list[Edit]:
    """Return `edits` with `target` made again with other settings, switched on or off, or deleted (None)."""
    new: Edit | Wanted | None = None
    if isinstance(change, Settings):
        new = Wanted(target.mark, change)
        if stage_of(change) != stage_of(target.settings):
            return rework(source, edits, {target: None}, [new], watch, waiting)
    elif change and target.note == _PUT_OFF:
        new = Wanted(target.mark, target.settings)
    elif change is not None:
        new = replace(target, enabled=change)
    return rework(source, edits, {target: new}, [], watch, waiting)


def rework(
    source: Audio,
    edits: Sequence[Edit],
    replaced: Mapping[Edit, Edit | Wanted | None],
    added: Sequence[Edit | Wanted],
    watch: Watcher,
    waiting: Sequence[Mark] = (),
) -> list[Edit]:
    """Return `edits` with some `replaced` or deleted, and others `added`, each at its `place_for`."""
    arrivals: dict[int, list[Edit | Wanted]] = {}
    for new in sorted(added, key=lambda each: stage_of(each.settings)):
        arrivals.setdefault(place_for(edits, new.settings), []).append(new)
    stack = _Stack(source, watch, waiting)
    for index, edit in enumerate(edits):
        stack.add(arrivals.get(index, ()))
        if edit in replaced:
            stack.drop(edit)
            stack.add(filter(None, [replaced[edit]]))
        else:
            stack.carry_over(edit)
    stack.add(arrivals.get(len(edits), ()))
    return stack.edits


@dataclass
class _Stack:
    """The revised edits so far, and the patches under which their sound differs from before."""

    source: Audio
    watch: Watcher
    waiting: Sequence[Mark]
    edits: list[Edit] = field(default_factory=list)
    changed: list[Patch] = field(default_factory=list)

    def add(self, arrivals: Iterable[Edit | Wanted], *, enabled: bool = True) -> None:
        for new in arrivals:
            for edit in [new] if isinstance(new, Edit) else self._make(new, enabled):
                self.edits.append(edit)
                self.changed += edit.patches if edit.enabled else ()

    def drop(self, edit: Edit) -> None:
        self.changed += edit.patches if edit.enabled else ()

    def carry_over(self, edit: Edit) -> None:
        in_blocks = told_fault(edit.settings) or is_long(edit.mark, edit.settings, self.source.rate)
        if in_blocks and (mended := self._mended(edit)):
            self.edits.append(mended)
        elif not in_blocks and not _overlap(edit.patches, self.changed):
            self.edits.append(edit)
        else:
            self.drop(edit)
            self.add([Wanted(edit.mark, edit.settings)], enabled=edit.enabled)

    def _mended(self, edit: Edit) -> Edit | None:
        """Return None if so much has changed that it is better studied and made afresh."""
        spans = self._changed_within(edit.mark)
        if (
            2 * sum(stop - start for start, stop in spans)
            > (edit.mark.end - edit.mark.start) * self.source.rate
        ):
            return None if edit.enabled else replace(edit, patches=(), findings=(), note=_PUT_OFF)
        if not (spans and edit.patches):
            return edit
        mended = repair_again(
            apply_edits(self.source, self.edits), edit, spans, self.watch, waiting=self.waiting
        )
        if mended and mended.enabled:
            self.changed += mended.patches[len(edit.patches) :]
        return mended

    def _changed_within(self, mark: Mark) -> list[Span]:
        rate, channels = self.source.rate, channels_of(mark, self.source.channels)
        smear, first, last = round(_SMEAR_SECONDS * rate), int(mark.start * rate), int(mark.end * rate) + 1
        spans: list[Span] = []
        for start, stop in sorted(
            (each.start, each.stop) for each in self.changed if each.channel in channels
        ):
            if start < last + smear and stop > first - smear:
                start, stop = max(start - smear, first), min(stop + smear, last)
                if spans and start <= spans[-1][1] + smear:  # their fades must not meet
                    start, stop = spans[-1][0], max(stop, spans.pop()[1])
                spans.append((start, stop))
        return spans

    def _make(self, wanted: Wanted, enabled: bool) -> list[Edit]:
        audio = apply_edits(self.source, self.edits)
        result = repair_marks(audio, [wanted.mark], wanted.settings, self.watch, waiting=self.waiting)
        if result.refusals:
            raise RepairRefusedError(str(result.refusals[0]))
        return [replace(edit, enabled=enabled) for edit in result.edits]


def _overlap(some: Sequence[Patch], others: Sequence[Patch]) -> bool:
    return any(a.channel == b.channel and a.start < b.stop and b.start < a.stop for a in some for b in others)
