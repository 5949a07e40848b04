"""Rounds of repair on one recording, each on the result of the last."""

from collections.abc import Callable, Sequence
from contextlib import closing

from spectroedit.batch.outcome import Repair
from spectroedit.methods.engine import run_repairs
from spectroedit.model.audio import Audio
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.history import Edit, apply_edits
from spectroedit.model.marks import Mark, merge_overlapping
from spectroedit.model.settings import Settings


class Rounds:
    def __init__(
        self, source: Audio, made: Sequence[Edit], progress: Callable[[float], None], cores: int | None
    ) -> None:
        self._source, self._progress, self._cores = source, progress, cores
        self._edits = [edit for edit in made if edit.enabled]
        self._done = self._total = 0
        self.audio = apply_edits(source, self._edits)
        self.repairs = [Repair.of(edit) for edit in self._edits]
        self.warnings: list[str] = []

    def run(self, marked: list[Mark], found: list[Mark], lost: list[Mark], settings: Settings) -> None:
        """Repair what the user marked, what the scan found, and the samples that are no numbers."""
        marked, found, lost = map(merge_overlapping, (marked, found, lost))
        self._total = len(marked) + len(found) + len(lost)
        self._repair(marked, settings, found + lost)
        self._repair_what_can_be(found, settings, lost)
        self._repair(lost, Settings(), [])  # the method that was asked for may not fill gaps
        self.repairs.sort(key=lambda repair: repair.mark.start)

    def _repair_what_can_be(self, marks: list[Mark], settings: Settings, others: list[Mark]) -> list[Mark]:
        """Return the marks that were refused. A refusal ends the engine's run, so halve to single it out."""
        try:
            self._repair(marks, settings, others)
        except RepairRefusedError as refusal:
            if len(marks) == 1:
                self.warnings.append(f"Damage was found but left as it is. {refusal}")
                self._done += 1
                return marks
            first, second = marks[: len(marks) // 2], marks[len(marks) // 2 :]
            refused = self._repair_what_can_be(first, settings, second + others)
            return refused + self._repair_what_can_be(second, settings, refused + others)
        return []

    def _repair(self, marks: list[Mark], settings: Settings, others: list[Mark]) -> None:
        if not marks:
            return
        finished, fractions, done = {}, [0.0] * len(marks), float(self._done)
        reports = run_repairs(self.audio, marks, settings, also_damaged=others, cores=self._cores)
        with closing(reports):
            for report in reports:
                done += report.fraction - fractions[report.index]
                fractions[report.index] = report.fraction
                self._progress(done / self._total)
                if report.finished:
                    finished[report.index] = report
        for index in sorted(finished):
            self._edits.append(finished[index].edit)
            self.repairs.append(Repair.of(finished[index].edit, finished[index].snr))
        self._done += len(marks)
        self.audio = apply_edits(self._source, self._edits)
