"""The work done on a recording, as a list of immutable states."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

_HISTORY_BYTES = 128 * 2**20
_POINTER_BYTES = 8
_DISK_PER_MEMORY = 64  # so the steps that can be undone keep at most 8 GiB on disk


@dataclass(frozen=True)
class State:
    """Marks that await repair, the rendered chain, the scan's proposals, and the cues and regions."""

    marks: tuple[Mark, ...] = ()
    edits: tuple[Edit, ...] = ()
    found: tuple[Finding, ...] = ()
    cues: tuple[Mark, ...] | None = None  # in order of time; None while they are the file's own


@dataclass(frozen=True, eq=False)
class Entry:
    """A state, and the name of the action that led to it."""

    action: str
    state: State


class History:
    """Undo and redo. Neighbouring states share their marks and edits, so a step costs little."""

    def __init__(
        self,
        entries: Sequence[Entry] = (),
        position: int | None = None,
        simulated: Settings | None = None,
        *,
        budget: int = _HISTORY_BYTES,
    ) -> None:
        self.entries = list(entries) or [Entry("Open", State())]
        self.position = len(self.entries) - 1 if position is None else position
        self.simulated = simulated  # names the STFT, if the waiting marks are lost cells and not damage
        self._budget = budget
        self._costs = [_cost(*pair) for pair in zip(self.entries, self.entries[1:], strict=False)]

    @property
    def state(self) -> State:
        return self.entries[self.position].state

    @property
    def undo_action(self) -> str | None:
        return self.entries[self.position].action if self.position else None

    @property
    def redo_action(self) -> str | None:
        return self.entries[self.position + 1].action if self.position + 1 < len(self.entries) else None

    def push(self, action: str, state: State) -> None:
        """Add a step in place of any that were undone, and forget the oldest beyond the budget."""
        del self.entries[self.position + 1 :], self._costs[self.position :]
        self.entries.append(Entry(action, state))
        self._costs.append(_cost(*self.entries[-2:]))
        while len(self._costs) > 1 and sum(self._costs) > self._budget:
            del self.entries[0], self._costs[0]
        self.position = len(self.entries) - 1

    def undo(self) -> None:
        self.position = max(self.position - 1, 0)

    def redo(self) -> None:
        self.position = min(self.position + 1, len(self.entries) - 1)


def _cost(before: Entry, after: Entry) -> int:
    """Return the bytes that only the possibility of undoing `after` keeps alive."""
    old, new = before.state, after.state
    # An edit that was switched, or made again in part, shares its patches with the one that replaces it.
    dropped = _patches(set(old.edits).difference(new.edits)) - _patches(set(new.edits).difference(old.edits))
    samples = sum(patch.nbytes // (1 if patch.in_memory else _DISK_PER_MEMORY) for patch in dropped)
    proposals = 0 if old.found is new.found else len(old.found)
    return samples + _POINTER_BYTES * (len(old.marks) + len(old.edits) + proposals)


def _patches(edits: Iterable[Edit]) -> set[Patch]:
    return {patch for edit in edits for patch in edit.held_patches}
