"""Several repairs of the same marks, and a blind test among them."""

import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spectroedit.document import versions
from spectroedit.document.blind_test import BlindTest
from spectroedit.document.commands import is_removal
from spectroedit.document.document import Document
from spectroedit.document.run_log import RunLog, keeps_course
from spectroedit.document.scores import Scores, Truth, simulated_gaps
from spectroedit.document.versions import ORIGINAL, REPAIRED, Version
from spectroedit.engine.driver import Progress, Watcher
from spectroedit.engine.render import render
from spectroedit.engine.steps import steps_for, up_to, with_steps
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit, unrepaired
from spectroedit.model.errors import InputError
from spectroedit.model.history import State
from spectroedit.model.marks import Mark
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings, with_meaning
from spectroedit.processors import METHODS, OPTIONS
from spectroedit.processors.cell_grid import CellGrid

REFERENCE, ANCHOR = "Hidden reference", "Corrupted anchor"
_MOST_SAMPLES = 2**24  # of a file, which is held in memory


@dataclass(frozen=True)
class Outcome:
    edits: tuple[Edit, ...]
    chain: tuple[Edit, ...]  # all the document's edits, if these are kept
    version: Version
    seconds: float | None  # None for sound that was made elsewhere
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
        self._state, self._remembered = state, document.remembered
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
        log = RunLog()

        def logged(progress: Progress) -> bool | None:
            log.add([progress])
            return watch(progress)

        alone = render(self._source, (), (*self._earlier, *steps), logged, waiting=self._waiting)
        edits, seconds = tuple(alone.made), time.perf_counter() - began
        alone.require_marked()
        kept = log.with_courses(edits, seconds) if keeps_course(settings) else {}
        return self._outcome(tuple(kept.get(edit, edit) for edit in edits), seconds, watch)

    def finished_runs(self) -> list[tuple[Edit, ...]]:
        """Return the history's runs that kept their course, and repaired these marks in this sound."""
        wanted = {step.mark for step in steps_for(self._source, self.marks, self.plain)}
        runs: dict[Settings, tuple[Edit, ...]] = {}
        for entry in self._remembered:
            edits = up_to(Phase.SPOT, entry.state.edits)
            own = tuple(edit for edit in edits if edit.course and edit.mark in wanted and not edit.partial)
            is_alike = len(own) == len(wanted) and len({edit.settings for edit in own}) == 1
            if is_alike and tuple(edit for edit in edits if edit not in own) == self._earlier:
                runs[own[0].settings] = tuple(replace(edit, enabled=True) for edit in own)
        return [edits for settings, edits in runs.items() if with_meaning(settings, self.plain) == settings]

    def take_run(self, edits: tuple[Edit, ...], watch: Watcher) -> Outcome:
        return self._outcome(edits, sum({edit.course.seconds for edit in edits if edit.course}), watch)

    def take_file(self, path: Path) -> Outcome:
        """Another version of the whole recording. It can be heard and scored, but is no repair to keep."""
        source = self._source
        with open_recording(path) as other:
            is_alike = (other.rate, other.channels) == (source.rate, source.channels)
            if not is_alike or abs(other.frames - source.frames) > self._grid.stft.size:
                raise InputError(f"{path.name} differs from the recording in rate, channels or length.")
            if source.frames * source.channels > _MOST_SAMPLES:
                raise InputError(f"{path.name} is too long to compare; compare a clip of it.")
            rows = other.read(0, source.frames).T
        patches = (Patch(channel, 0, np.ascontiguousarray(row)) for channel, row in enumerate(rows))
        version = versions.patched(REPAIRED, self._base, patches)
        scores = self._truth.score(self.corrupted, version, self._spans) if self.corrupted else None
        return Outcome((), (), version, None, scores)

    def _outcome(self, edits: tuple[Edit, ...], seconds: float, watch: Watcher) -> Outcome:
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
