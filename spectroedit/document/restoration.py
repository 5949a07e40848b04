"""The removals that the Restore panel asks for: tried out on a short stretch, or made part of the edits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from spectroedit.document.revision import Wanted, rework
from spectroedit.engine.blocks import Blocks
from spectroedit.engine.driver import Progress, Watcher, repair_marks
from spectroedit.engine.stages import whole_recording
from spectroedit.faults import THROUGHOUT
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.history import Edit, apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import part_within


def is_removal(edit: Edit) -> bool:
    return edit.mark.kind in THROUGHOUT and edit.mark.kind == edit.settings.treat_as


def area_of(mark: Mark) -> Mark:
    return replace(mark, kind=None, confidence=None, label="")


def covers_all(edit: Edit, source: Audio) -> bool:
    return is_removal(edit) and area_of(edit.mark) == whole_recording(source)


def removals_in(edits: Sequence[Edit], areas: Sequence[Mark]) -> list[Edit]:
    return [edit for edit in edits if is_removal(edit) and area_of(edit.mark) in areas]


@dataclass(frozen=True)
class Trial:
    patches: tuple[Patch, ...]  # to lay over the present edits
    notes: Mapping[str, str]  # by kind
    results: Mapping[
        tuple[tuple[Edit, ...], Wanted], tuple[Edit, ...]
    ]  # by what lay beneath, and what was asked


@dataclass(frozen=True)
class Restoration:
    """Each of `areas` is to have exactly these removals, apart from any that are switched off."""

    areas: tuple[Mark, ...]
    removals: tuple[Settings, ...]  # in their order

    def changes(self, edits: Sequence[Edit]) -> tuple[list[Edit], list[Wanted]]:
        """Return the edits that must go, and those that must be made."""
        present = removals_in(edits, self.areas)
        wanted = [
            Wanted(replace(area, kind=settings.treat_as), settings)
            for settings in self.removals
            for area in self.areas
        ]
        kept = {Wanted(edit.mark, edit.settings) for edit in present if edit.enabled}.intersection(wanted)
        kinds = {settings.treat_as for settings in self.removals}
        dropped = [
            edit
            for edit in present
            if (Wanted(edit.mark, edit.settings) not in kept if edit.enabled else edit.mark.kind in kinds)
        ]
        return dropped, [each for each in wanted if each not in kept]

    def applied(
        self, source: Audio, edits: Sequence[Edit], watch: Watcher, waiting: Sequence[Mark] = ()
    ) -> list[Edit]:
        """Each removal has an equal share of the progress, be it new or made again over a new one."""
        dropped, wanted = self.changes(edits)
        first = min([*map(_turn, dropped), *map(_turn, wanted)], default=0)
        later = [edit for edit in edits if is_removal(edit) and edit.enabled and edit not in dropped]
        removals: list[Edit | Wanted] = [*wanted, *later]
        marks = [each.mark for each in sorted(removals, key=_turn) if _turn(each) >= first]
        reached = 0.0

        def on_step(step: Progress) -> None:
            nonlocal reached
            index = marks.index(step.edit.mark) if step.edit.mark in marks else None
            if index is not None:
                reached = max(reached, (index + step.fraction) / len(marks))
            watch(replace(step, index=index or 0, count=len(marks), overall=reached))

        return rework(source, edits, dict.fromkeys(dropped), wanted, on_step, waiting)

    def tried(
        self,
        source: Audio,
        edits: Sequence[Edit],
        stretch: Mark,
        check: Callable[[], object],
        earlier: Trial | None = None,
    ) -> Trial:
        """Study and treat only the time of `stretch`. `check` may raise, to cancel.

        An `earlier` trial spares the removals that come before the one that was adjusted.
        """
        dropped, wanted = self.changes(edits)
        first = min([*map(_turn, dropped), *map(_turn, wanted)], default=len(THROUGHOUT))
        # What lies over a change holds the old sound, so it is tried afresh too.
        stale = [edit for edit in edits if is_removal(edit) and _turn(edit) >= first]
        again = [Wanted(edit.mark, edit.settings) for edit in stale if edit.enabled and edit not in dropped]
        made, notes = tuple(edit for edit in edits if edit not in stale), dict[str, str]()
        start, end, results = stretch.start, stretch.end, {}
        for each in sorted([*wanted, *again], key=_turn):
            if each.mark.start < end and each.mark.end > start:
                part = replace(each, mark=part_within(each.mark, start, end))
                new = earlier.results.get((made, part)) if earlier else None
                if new is None:
                    audio = apply_edits(source, made)
                    result = repair_marks(audio, [part.mark], part.settings, lambda _: bool(check()), cores=1)
                    if result.refusals:
                        raise RepairRefusedError(str(result.refusals[0]))
                    new = result.edits
                results[made, part] = new
                made += new
                notes |= {str(each.mark.kind): edit.note for edit in new}
        span = round(start * source.rate), min(round(end * source.rate), source.frames)
        blocks = Blocks(apply_edits(source, edits), range(source.channels), span, end - start)
        for index, block in enumerate(blocks.spans):
            blocks.add(index, apply_edits(source, made).read(*block).T)
        return Trial(blocks.patches(), notes, results)


def _turn(removal: Edit | Wanted) -> int:
    return list(THROUGHOUT).index(str(removal.settings.treat_as))
