"""Several repairs of the same marks, and a blind test among them."""

import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from spectroedit.document import versions
from spectroedit.document.blind_test import BlindTest
from spectroedit.document.commands import is_removal
from spectroedit.document.document import Document
from spectroedit.document.scores import Scores, Truth, simulated_gaps
from spectroedit.document.versions import ORIGINAL, REPAIRED, Version
from spectroedit.engine.driver import Watcher
from spectroedit.engine.render import render
from spectroedit.engine.steps import steps_for, up_to, with_steps
from spectroedit.model.chain import Edit, unrepaired
from spectroedit.model.history import State
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings, with_meaning
from spectroedit.processors import METHODS, OPTIONS
from spectroedit.processors.cell_grid import CellGrid

REFERENCE, ANCHOR = "Hidden reference", "Corrupted anchor"


@dataclass(frozen=True)
class Outcome:
    edits: tuple[Edit, ...]
    chain: tuple[Edit, ...]  # all the document's edits, if these are kept
    version: Version
    seconds: float
    scores: Scores | None  # where the truth is known


def title_of(settings: Settings) -> str:
    """Return the method's title with the settings that are not its defaults."""
    changed = (option for option in OPTIONS.values() if settings[option] != option.default)
    details = ", ".join(f"{option.name.replace('_', ' ')} {settings[option]}" for option in changed)
    return METHODS[settings.method].title + (f" ({details})" if details else "")


class Comparison:
    """It takes the chosen marks, else all that wait, else those of the latest repairs."""

    def __init__(self, document: Document, chosen: Sequence[Mark], settings: Settings) -> None:
        state = document.state
        latest = () if state.marks else document.latest_repairs()
        redone = [edit for edit in latest if not (is_removal(edit) or edit.splices)]
        self.marks = tuple(chosen or state.marks or (edit.mark for edit in redone))
        self._waiting = tuple(mark for mark in state.marks if mark not in set(self.marks))
        self._state = state
        self._source, self._edits = document.source, state.edits
        taken = set(redone)
        self._others = [edit for edit in state.edits if edit not in taken]
        earlier = self._earlier = up_to(Phase.SPOT, self._others)
        self.plain = with_meaning(Settings(), redone[0].settings if redone else settings)
        self.simulated, self._grid = self.plain.simulate_loss, CellGrid.of(document.source, self.plain)
        self._base = versions.repaired(document.source, earlier, ORIGINAL)
        self._truth = Truth(document.source, earlier)
        self.before = self._truth.version if self.simulated else self._base
        self.corrupted, self.gaps = None, sorted(self.marks, key=lambda mark: mark.start)
        if self.simulated:
            unsolved = State((*self.marks, *self._waiting), earlier)
            self.corrupted = versions.corrupted(document.source, earlier, unsolved.marks, self._grid)
            self._spans = simulated_gaps(unsolved, self._grid)
            self.gaps = [mark for mark, _ in self._spans]

    def run(self, settings: Settings, watch: Watcher) -> Outcome:
        METHODS[settings.method].load()  # importing is no part of a method's time
        began = time.perf_counter()
        settings = with_meaning(settings, self.plain)
        steps = steps_for(self._source, self.marks, settings)
        alone = render(self._source, (), (*self._earlier, *steps), watch, waiting=self._waiting)
        edits, seconds = tuple(alone.made), time.perf_counter() - began
        alone.require_marked()
        version = versions.patched(REPAIRED, self._base, (patch for edit in edits for patch in edit.patches))
        chain = render(
            self._source, self._edits, with_steps(self._others, edits), watch, waiting=self._waiting
        ).edits
        if not self.corrupted:
            return Outcome(edits, chain, version, seconds, None)
        version = versions.holed(version, self._left_by(edits), self._grid)
        return Outcome(
            edits, chain, version, seconds, self._truth.score(self.corrupted, version, self._spans)
        )

    def state_with(self, outcome: Outcome) -> State:
        return replace(self._state, marks=self._left_by(outcome.edits), edits=outcome.chain)

    def blind_test(self, results: Mapping[str, Version], shuffler: random.Random | None = None) -> BlindTest:
        """Only a simulated loss has a clean reference. With real damage, the damage is the anchor."""
        extra = {REFERENCE: self.before, ANCHOR: self.corrupted} if self.corrupted else {ANCHOR: self.before}
        return BlindTest({**results, **extra}, self.before if self.simulated else None, shuffler)

    def _left_by(self, edits: Sequence[Edit]) -> tuple[Mark, ...]:
        return (*self._waiting, *unrepaired(self.marks, edits))
