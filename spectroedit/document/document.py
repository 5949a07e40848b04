"""A recording with its marks, repairs and history. Each method that changes it is one undo step."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from spectroedit.document.shapes import erase, touches
from spectroedit.model.audio import Audio
from spectroedit.model.chain import Edit, unrepaired
from spectroedit.model.errors import InputError
from spectroedit.model.findings import Finding
from spectroedit.model.history import Entry, History, State
from spectroedit.model.limits import MAX_MARKS
from spectroedit.model.marks import Mark, check_marks, parts
from spectroedit.model.phases import Phase
from spectroedit.processors import processor_of, removal_kind
from spectroedit.processors.cell_grid import CellGrid

_MOST_ABANDONED = 8


class Document:
    def __init__(self, source: Audio, history: History | None = None) -> None:
        self.source = source
        self.history = history or History()
        # Where undone steps had led, when a new one took their place. The newest is last.
        self.abandoned: list[Entry] = []
        self.on_change: Callable[[], None] = lambda: None

    @property
    def state(self) -> State:
        return self.history.state

    @property
    def remembered(self) -> tuple[Entry, ...]:
        """Every step that the user can get back to."""
        return (*self.history.entries, *self.abandoned)

    def add_marks(self, action: str, marks: Sequence[Mark]) -> None:
        check_marks(self.source, marks)
        self._set_marks(action, [*self.state.marks, *marks])

    def replace_marks(self, action: str, replacements: Mapping[Mark, Sequence[Mark]]) -> None:
        """Put any number of marks, or none, in the place of each key."""
        check_marks(self.source, [mark for marks in replacements.values() for mark in marks])
        self._set_marks(action, (new for old in self.state.marks for new in replacements.get(old, (old,))))

    def erase(self, eraser: Mark, grid: CellGrid | None = None) -> None:
        """With a `grid`, it cuts each mark's cells, as a sliver of its shape could take a new one."""
        touched = (mark for mark in self.state.marks if touches(mark, eraser))
        shapes = {mark: grid.snapped(mark) if grid else mark for mark in touched}
        left = {mark: erase(shape, eraser, self.source.channels) for mark, shape in shapes.items()}
        self.replace_marks("Erase", {mark: rest for mark, rest in left.items() if rest != [shapes[mark]]})

    def finish_repair(
        self,
        action: str,
        marks: Iterable[Mark],
        edits: Sequence[Edit],
        chain: tuple[Edit, ...],
        *,
        joins: State | None = None,
        used_up: Collection[Mark] = (),
    ) -> None:
        """Take a new `chain`, whose `edits` stand in place of the `marks` or proposals that they repair.

        If the present state is still `joins`, the repair and the step that led there are undone as one.
        """
        attempted = set(marks)
        waiting = [mark for mark in self.state.marks if mark not in attempted and mark not in used_up]
        left_over = unrepaired((mark for mark in self.state.marks if mark in attempted), edits)
        found = self._still_open(attempted, edits)
        state = replace(self.state, marks=(*waiting, *left_over), edits=chain, found=found)
        self._push(action, state, instead=joins is self.state)

    def set_state(self, action: str, state: State) -> None:
        if state != self.state:
            self._push(action, state)

    def go_to(self, position: int) -> None:
        """Undo or redo as far as that step of the history."""
        self.history.position = min(max(position, 0), len(self.history.entries) - 1)
        self.on_change()

    def undo(self) -> None:
        self.go_to(self.history.position - 1)

    def redo(self) -> None:
        self.go_to(self.history.position + 1)

    def bring_back(self, entry: Entry) -> None:
        self.abandoned.remove(entry)
        self._push(f"Bring back: {entry.action}", entry.state)

    def latest_repairs(self) -> tuple[Edit, ...]:
        """Return the edits that were added last, in one step."""
        edits = self.state.edits
        for entry in reversed(self.history.entries[: self.history.position]):
            if len(entry.state.edits) < len(edits):
                earlier = {edit.mark for edit in entry.state.edits}  # new ones may lie under a removal
                return tuple(edit for edit in edits if edit.mark not in earlier) or edits[-1:]
        return edits[-1:]

    def _still_open(self, attempted: set[Mark], edits: Sequence[Edit]) -> tuple[Finding, ...]:
        found = self.state.found
        taken = [each.mark for each in found if each.mark in attempted]
        refused = set(unrepaired(taken, edits)) if taken else set()
        settled = {mark for mark in taken if refused.isdisjoint(parts([mark]))}
        proposed, old = {each.mark for each in found}, set(self.state.edits)
        by_hand = [each for each in edits if each.acts and each not in old and each.mark not in proposed]
        settled |= {each.mark for each in found if any(_settles(edit, each) for edit in by_hand)}
        return tuple(each for each in found if each.mark not in settled) if settled else found

    def _push(self, action: str, state: State, *, instead: bool = False) -> None:
        history = self.history
        if undone := history.entries[history.position + 1 :]:
            fullest = max(
                reversed(undone), key=lambda entry: (len(entry.state.edits), len(entry.state.marks))
            )
            self.abandoned = [*self.abandoned, *dict.fromkeys([fullest, undone[-1]])][-_MOST_ABANDONED:]
        if instead:
            history.undo()
        history.push(action, state)
        self.on_change()

    def _set_marks(self, action: str, marks: Iterable[Mark]) -> None:
        distinct = tuple(dict.fromkeys(marks))
        if len(distinct) > MAX_MARKS:
            raise InputError(f"That makes more than {MAX_MARKS:,} marks; repair or delete some first.")
        self.set_state(action, replace(self.state, marks=distinct))


def _settles(edit: Edit, proposal: Finding) -> bool:
    """Whether an edit has treated the place of a proposal, or taken it out."""
    mark, middle = proposal.mark, (proposal.mark.start + proposal.mark.end) / 2
    if not edit.mark.start <= middle <= edit.mark.end:
        return edit.settings.method == "trim"
    treats = edit.phase is Phase.SPOT or processor_of(edit.settings).replaces or edit.settings.method == "cut"
    is_meant = treats or (proposal.kind is not None and removal_kind(edit.settings) == proposal.kind)
    return is_meant and touches(edit.mark, Mark(middle, middle, mark.low, mark.high, channels=mark.channels))
