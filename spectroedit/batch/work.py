"""The work on one recording: read it, find or read its marks, repair them, and write the result."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from spectroedit.batch.jobs import Job, identity, require_writable
from spectroedit.batch.outcome import Outcome, Repair, Status
from spectroedit.engine.driver import repair_marks
from spectroedit.formats.export import default_suffix, export, export_caveats
from spectroedit.formats.marks import read_marks, write_marks
from spectroedit.formats.project import is_project, load_project, open_source
from spectroedit.formats.recording import Recording, find_non_finite, open_recording
from spectroedit.model.audio import Audio, PatchedAudio
from spectroedit.model.errors import InputError, SpectroEditError
from spectroedit.model.findings import Finding
from spectroedit.model.history import State, apply_edits
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.settings import Settings

# Is told a stage's name and how much of it is done. It may raise, to cancel.
Watcher = Callable[[str, float], None]


class Work(Protocol):
    def __call__(self, job: Job, watch: Watcher, cores: int | None) -> Outcome: ...


def attempt(work: Work, job: Job, watch: Watcher, cores: int | None = None) -> Outcome:
    """Run a job, and turn its failure into an outcome so that a batch can go on."""
    began = time.perf_counter()
    try:
        if job.problem:
            raise InputError(job.problem)
        outcome = work(job, watch, cores)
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

    def __call__(self, job: Job, watch: Watcher, cores: int | None) -> Outcome:
        _require_no_input(job.output, self.inputs)
        with _open(job.source, watch) as recording:
            lost = _non_finite(recording, watch)
            found = _detect(recording, self.sensitivity, lost, watch)
            found += tuple(Finding(mark) for mark in lost)
            found = tuple(sorted(found, key=lambda finding: finding.mark.start))
            caveats = write_marks(job.output, [finding.mark for finding in found], recording)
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

    def __call__(self, job: Job, watch: Watcher, cores: int | None) -> Outcome:
        recording, state = _open_with_project(job, watch)
        with recording:
            output = job.output_with(default_suffix(recording))
            self._check_output(job, output)
            caveats = export_caveats(recording, output, self.subtype)
            state = state or self._read_marks(job, recording)

            earlier = [edit for edit in state.edits if edit.enabled]
            audio = apply_edits(recording, earlier)
            lost = [mark for mark in _non_finite(recording, watch) if not _is_patched(audio, mark)]
            found: tuple[Finding, ...] = ()
            if self.sensitivity is not None:
                found = _detect(audio, self.sensitivity, [*state.marks, *lost], watch)
            marks = [*state.marks, *(finding.mark for finding in found)]
            if self.approve:
                self.approve(audio, marks)
            result = repair_marks(
                audio,
                marks,
                self.settings,
                lambda step: watch("Repairing", step.overall),
                non_finite=lost,
                cores=cores,
            )
            warnings = [*recording.notices, *result.require_marked(), *caveats]

            patches = apply_edits(recording, [*earlier, *result.edits]).patches
            warnings += export(
                recording, patches, output, subtype=self.subtype, progress=partial(watch, "Writing")
            )
            repairs = [*map(Repair.of, earlier), *map(Repair.of, result.edits, result.snrs)]
            repairs.sort(key=lambda repair: repair.mark.start)
            return Outcome(job, output=output, warnings=tuple(warnings), found=found, repairs=tuple(repairs))

    def _check_output(self, job: Job, output: Path) -> None:
        if identity(output) != identity(job.source):
            _require_no_input(output, self.inputs)
        elif not self.overwrite_source:
            raise InputError(
                f"{output} is the source itself; choose another name, or add --overwrite-source."
            )

    def _read_marks(self, job: Job, recording: Recording) -> State:
        return State(tuple(read_marks(job.marks, recording, window=self.window)) if job.marks else ())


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


def _is_patched(audio: PatchedAudio, mark: Mark) -> bool:
    start, stop = round(mark.start * audio.rate), round(mark.end * audio.rate)
    patches = audio.patches_within(start, stop)
    covered = {patch.channel for patch in patches if patch.start <= start and stop <= patch.stop}
    return covered.issuperset(channels_of(mark, audio.channels))


def _detect(audio: Audio, sensitivity: float, marked: list[Mark], watch: Watcher) -> tuple[Finding, ...]:
    from spectroedit.reader.scan import find_damage

    return tuple(find_damage(audio, sensitivity, marked, partial(watch, "Scanning")))


def _require_no_input(output: Path, inputs: frozenset[Hashable]) -> None:
    if identity(output) in inputs:
        raise InputError(f"{output} is a file that this run reads; choose another name for the output.")
    require_writable(output)
