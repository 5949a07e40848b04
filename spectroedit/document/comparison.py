"""Several repairs of the same marks, and a blind test among them."""

import csv
import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from spectroedit.document import versions
from spectroedit.document.document import Document
from spectroedit.document.restoration import is_removal
from spectroedit.document.revision import place_for, rework, unrepaired
from spectroedit.document.versions import ORIGINAL, Version
from spectroedit.engine.driver import Watcher, repair_marks
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.marks.text import guard_formula
from spectroedit.methods import METHODS, OPTIONS
from spectroedit.model.history import Edit, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

REFERENCE, ANCHOR = "Hidden reference", "Corrupted anchor"


@dataclass(frozen=True)
class Outcome:
    edits: tuple[Edit, ...]
    stack: tuple[Edit, ...]  # all the document's edits, if these are kept
    version: Version
    seconds: float
    snr: float | None  # dB under the lost frames, as a mean over the marks, where the truth is known


def title_of(settings: Settings) -> str:
    """Return the method's title with the settings that are not its defaults."""
    changed = (option for option in OPTIONS.values() if settings[option] != option.default)
    details = ", ".join(f"{option.name.replace('_', ' ')} {settings[option]}" for option in changed)
    return METHODS[settings.method].title + (f" ({details})" if details else "")


class Comparison:
    """It takes the chosen marks, else all that wait, else those of the latest repairs."""

    def __init__(self, document: Document, chosen: Sequence[Mark], settings: Settings) -> None:
        state = document.state
        redone = [] if state.marks else [edit for edit in document.latest_repairs() if not is_removal(edit)]
        self.marks = tuple(chosen or state.marks or (edit.mark for edit in redone))
        self._waiting = tuple(mark for mark in state.marks if mark not in set(self.marks))
        self._found = state.found
        self._source, self._edits, self._redone = document.source, state.edits, dict.fromkeys(redone)
        others = [edit for edit in state.edits if edit not in self._redone]
        earlier = others[: place_for(others, Settings())]
        meaning = redone[0].settings if redone else settings
        self.simulated, self.loss_window = meaning.simulate_loss, meaning.loss_window
        self.before = versions.repaired(document.source, earlier, ORIGINAL)
        self.corrupted = (
            versions.corrupted(self.before.audio, (), self.marks, self.loss_window)
            if self.simulated
            else None
        )

    def run(self, settings: Settings, watch: Watcher) -> Outcome:
        METHODS[settings.method].load()  # importing is no part of a method's time
        began = time.perf_counter()
        result = repair_marks(self.before.audio, self.marks, settings, watch, waiting=self._waiting)
        edits, seconds = result.edits, time.perf_counter() - began
        result.require_marked()
        patches = tuple(patch for edit in edits for patch in edit.patches)
        snrs = [snr for snr in result.snrs if snr is not None]
        snr = sum(snrs) / len(snrs) if snrs else None
        stack = rework(self._source, self._edits, self._redone, edits, watch, self._waiting)
        return Outcome(
            edits, tuple(stack), versions.patched(versions.REPAIRED, self.before, patches), seconds, snr
        )

    def state_with(self, outcome: Outcome) -> State:
        marks = (*self._waiting, *unrepaired(self.marks, outcome.edits))
        return State(marks, outcome.stack, self._found)

    def blind_test(
        self, results: Mapping[str, Version], shuffler: random.Random | None = None
    ) -> "BlindTest":
        """Only a simulated loss has a clean reference. With real damage, the damage is the anchor."""
        extra = {REFERENCE: self.before, ANCHOR: self.corrupted} if self.corrupted else {ANCHOR: self.before}
        stimuli = [*results.items(), *extra.items()]
        (shuffler or random.Random()).shuffle(stimuli)
        return BlindTest(tuple(stimuli), self.before if self.simulated else None)


@dataclass(frozen=True)
class BlindTest:
    stimuli: tuple[tuple[str, Version], ...]  # with their true names
    reference: Version | None

    def save(self, path: Path, recording_name: str, ratings: Sequence[int]) -> None:
        # The mark of UTF-8 lets a spreadsheet read any file name.
        with (
            atomic_write(path) as temporary,
            temporary.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
        ):
            table = csv.writer(file)
            table.writerow(("recording", "stimulus", "condition", "rating"))
            for number, ((name, _), rating) in enumerate(zip(self.stimuli, ratings, strict=True), start=1):
                table.writerow((guard_formula(recording_name), number, name, rating))
