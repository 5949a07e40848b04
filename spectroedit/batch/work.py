"""The work on one recording: read it, find or read its marks, repair them, and write the result."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from spectroedit.batch.jobs import Job, identity, require_writable
from spectroedit.batch.outcome import Outcome, Repair, Status
from spectroedit.detection.proposal import Proposal, accepted
from spectroedit.formats.export import default_suffix, export, export_caveats
from spectroedit.formats.marks import read_marks, write_marks
from spectroedit.formats.project import is_project, load_project, open_source
from spectroedit.formats.recording import Recording, find_non_finite, open_recording
from spectroedit.methods.engine import check_marks, run_repairs
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError, SpectroEditError
from spectroedit.model.history import Edit, State, apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

# Is told a stage's name and how much of it is done. It may raise, to cancel.
Watcher = Callable[[str, float], None]


class Work(Protocol):
    def __call__(self, job: Job, watch: Watcher, threads: int | None) -> Outcome: ...


def attempt(work: Work, job: Job, watch: Watcher, threads: int | None = None) -> Outcome:
    """Run a job, and turn its failure into an outcome so that a batch can go on."""
    began = time.perf_counter()
    try:
        if job.problem:
            raise InputError(job.problem)
        outcome = work(job, watch, threads)
    except SpectroEditError as error:
        names_file = any(path and path.name in str(error) for path in (job.source, job.marks, job.output))
        status = Status.BAD_INPUT if isinstance(error, InputError) else Status.FAILED
        outcome = Outcome(job, status, str(error) if names_file else f"{job.source}: {error}")
    except MemoryError:
        outcome = Outcome(
            job, Status.FAILED, f"{job.source}: The memory ran out; mark less, or use --jobs 1."
        )
    except Exception as error:
        outcome = Outcome(
            job, Status.FAILED, f"{job.source}: SpectroEdit has a bug; please report {error!r}."
        )
    return replace(outcome, seconds=time.perf_counter() - began)


@dataclass(frozen=True, kw_only=True)
class DetectWork:
    sensitivity: float
    inputs: frozenset[Hashable]  # the identities of all that the run reads

    def __call__(self, job: Job, watch: Watcher, threads: int | None) -> Outcome:
        _require_no_input(job.output, self.inputs)
        with _open(job.source, watch) as recording:
            found = _detect(recording, self.sensitivity, watch)
            marks = [proposal.mark for proposal in found] + _non_finite(recording, watch)
            caveats = write_marks(job.output, sorted(marks, key=lambda mark: mark.start), recording)
            return Outcome(job, output=job.output, warnings=(*recording.notices, *caveats), found=found)


@dataclass(frozen=True, kw_only=True)
class RepairWork:
    settings: Settings
    inputs: frozenset[Hashable]
    sensitivity: float | None = None  # None does not look for damage
    window: int | None = None  # of a cell mask
    subtype: str | None = None
    overwrite_source: bool = False
    # Sees the marks before they are repaired, and may raise to call it off.
    approve: Callable[[Audio, Sequence[Mark]], None] | None = field(default=None, repr=False)

    def __call__(self, job: Job, watch: Watcher, threads: int | None) -> Outcome:
        recording, state = _open_with_project(job, watch)
        with recording:
            output = job.output_with(default_suffix(recording))
            self._check_output(job, output)
            caveats = export_caveats(recording, output, self.subtype)
            if state is None:
                state = State(
                    tuple(read_marks(job.marks, recording, window=self.window) if job.marks else ())
                )
            try:
                check_marks(recording, state.marks)
            except InputError as error:
                raise InputError(f"{job.marks}: {error}") from error

            run = _Repairs(recording, [edit for edit in state.edits if edit.enabled], watch, threads)
            lost = _untouched(_non_finite(recording, watch), [edit.mark for edit in run.edits])
            found = self._find(run.audio, [*state.marks, *lost], watch)
            marks = [*state.marks, *(proposal.mark for proposal in found)]
            if self.approve:
                self.approve(run.audio, marks)
            run.repair(marks, self.settings, also_damaged=lost)
            # Whatever method was asked for, samples that are no numbers have to be filled.
            run.repair(lost, Settings())

            progress = partial(watch, "Writing")
            said = export(recording, run.audio.patches, output, subtype=self.subtype, progress=progress)
            warnings = tuple(dict.fromkeys([*recording.notices, *caveats, *said]))
            return Outcome(job, output=output, warnings=warnings, found=found, repairs=tuple(run.repairs))

    def _check_output(self, job: Job, output: Path) -> None:
        if identity(output) != identity(job.source):
            _require_no_input(output, self.inputs)
        elif not self.overwrite_source:
            raise InputError(
                f"{output} is the source itself; choose another name, or add --overwrite-source."
            )

    def _find(self, audio: Audio, marked: list[Mark], watch: Watcher) -> tuple[Proposal, ...]:
        if self.sensitivity is None:
            return ()
        found = _detect(audio, self.sensitivity, watch)
        unmarked = set(_untouched([proposal.mark for proposal in found], marked))
        return tuple(proposal for proposal in found if proposal.mark in unmarked)


class _Repairs:
    """Rounds of repair, each on the result of the last."""

    def __init__(self, source: Audio, edits: list[Edit], watch: Watcher, threads: int | None) -> None:
        self._source, self._watch, self._threads = source, watch, threads
        self.edits = edits
        self.repairs = [Repair.of(edit) for edit in edits]
        self.audio = apply_edits(source, edits)

    def repair(self, marks: list[Mark], settings: Settings, also_damaged: Sequence[Mark] = ()) -> None:
        if not marks:
            return
        reports = run_repairs(self.audio, marks, settings, also_damaged=also_damaged, threads=self._threads)
        finished, fractions, done = {}, dict[int, float](), 0.0
        try:
            for report in reports:
                done += report.fraction - fractions.get(report.index, 0.0)
                fractions[report.index] = report.fraction
                self._watch("Repairing", done / report.count)
                if report.finished:
                    finished[report.index] = report
        finally:
            reports.close()
        for _, report in sorted(finished.items()):
            self.edits.append(report.edit)
            self.repairs.append(Repair.of(report.edit, report.snr))
        self.audio = apply_edits(self._source, self.edits)


def _open(source: Path, watch: Watcher) -> Recording:
    if is_project(source):
        raise InputError(f"{source} is a project; give its recording here, and the project to --mask.")
    return open_recording(source, progress=partial(watch, "Reading"))


def _open_with_project(job: Job, watch: Watcher) -> tuple[Recording, State | None]:
    if not (job.marks and is_project(job.marks)):
        return _open(job.source, watch), None
    project = load_project(job.marks)
    recording = open_source(project, audio_path=job.source, progress=partial(watch, "Reading"))
    return recording, project.history.state


def _non_finite(recording: Recording, watch: Watcher) -> list[Mark]:
    return find_non_finite(recording, progress=partial(watch, "Checking"))


def _detect(audio: Audio, sensitivity: float, watch: Watcher) -> tuple[Proposal, ...]:
    from spectroedit.detection.scan import scan

    found: list[Proposal] = []
    for step in scan(audio):
        found += accepted(step.found, sensitivity)
        watch("Scanning", step.fraction)
    return tuple(found)


def _untouched(marks: list[Mark], covers: list[Mark]) -> list[Mark]:
    """Return the marks that lie inside none of `covers`."""
    starts, ends = np.array([(cover.start, cover.end) for cover in covers]).reshape(-1, 2).T

    def is_inside(mark: Mark, cover: Mark) -> bool:
        on_its_channels = cover.channels is None or set(mark.channels or (-1,)) <= set(cover.channels)
        return on_its_channels and cover.low <= mark.low and mark.high <= cover.high

    return [
        mark
        for mark in marks
        if not any(
            is_inside(mark, covers[index])
            for index in np.flatnonzero((starts <= mark.start) & (mark.end <= ends))
        )
    ]


def _require_no_input(output: Path, inputs: frozenset[Hashable]) -> None:
    if identity(output) in inputs:
        raise InputError(f"{output} is a file that this run reads; choose another name for the output.")
    require_writable(output)
