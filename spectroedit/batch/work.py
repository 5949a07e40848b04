"""The work on one recording: read it, find or read its marks, repair them, and write the result."""

import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from spectroedit.batch.jobs import Job, identity, require_writable
from spectroedit.batch.outcome import Outcome, Repair, Status
from spectroedit.engine.driver import Progress
from spectroedit.engine.render import Rendering, render
from spectroedit.engine.steps import cut_steps, removal_steps, with_steps
from spectroedit.engine.unattended import Unattended
from spectroedit.formats.deliver import Export, Result
from spectroedit.formats.export import default_suffix
from spectroedit.formats.marks import is_mask, read_marks, read_mask_file, write_marks
from spectroedit.formats.project import is_project, load_project, open_source
from spectroedit.formats.recording import Recording, find_non_finite, open_recording
from spectroedit.model.audio import Audio, PatchedAudio
from spectroedit.model.chain import apply_edits, time_map_of
from spectroedit.model.errors import InputError, SpectroEditError
from spectroedit.model.findings import Finding
from spectroedit.model.history import State
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.phases import Phase
from spectroedit.model.preset import Preset
from spectroedit.model.settings import LOSS_WINDOW, Settings
from spectroedit.processors import KINDS_OF_DAMAGE, removal_kind
from spectroedit.processors.cell_grid import with_loss_stft

# Is told an activity's name and how much of it is done. It may raise, to cancel.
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
    dialogue: bool = False

    def __call__(self, job: Job, watch: Watcher, cores: int | None) -> Outcome:
        _require_no_input(job.output, self.inputs)
        with _open(job.source, watch) as recording:
            lost = _non_finite(recording, watch)
            found = _detect(recording, self.sensitivity, lost, watch, dialogue=self.dialogue)
            found += tuple(Finding(mark) for mark in lost)
            found = tuple(sorted(found, key=lambda finding: finding.mark.start))
            caveats = write_marks(job.output, [finding.mark for finding in found], recording)
            return Outcome(job, output=job.output, warnings=(*recording.notices, *caveats), found=found)


@dataclass(frozen=True, kw_only=True)
class RepairWork:
    settings: Settings
    inputs: frozenset[Hashable]
    preset: Preset = field(default_factory=Preset)
    cuts: tuple[Mark, ...] = ()
    window: int | None = None  # of a cell mask
    encoding: str | None = None  # of a mark file
    overwrite_source: bool = False
    approve: Callable[[Audio, Sequence[Mark]], None] | None = field(default=None, repr=False)

    def __call__(self, job: Job, watch: Watcher, cores: int | None) -> Outcome:
        recording, state = _open_with_project(job, watch)
        with recording:
            output = job.output_with(default_suffix(recording))
            self._check_output(job, output)
            Export(Result(recording), output, self.preset.delivery)  # refuses before the work
            warnings = [*recording.notices]
            state, own = (
                (state, self.settings) if state else self._read_marks(job, recording, warnings.append)
            )
            found, rendering = replace(self, settings=own)._rendered(recording, state, watch, cores)
            warnings += rendering.require_marked()
            edits = rendering.edits
            repairs = [Repair.of(edit, rendering.made.get(edit)) for edit in edits if edit.enabled]
            patches, splices = apply_edits(recording, edits).patches, time_map_of(recording, edits).given
            export = Export(Result(recording, patches, splices, state.cues), output, self.preset.delivery)
            caveats, delivered = export.caveats(), export.write(partial(watch, "Writing"))
            return Outcome(
                job,
                output=output,
                warnings=(*warnings, *caveats, *delivered.warnings),
                found=found,
                repairs=tuple(sorted(repairs, key=lambda repair: repair.mark.start)),
                delivered=delivered,
            )

    def _rendered(
        self, recording: Recording, state: State, watch: Watcher, cores: int | None
    ) -> tuple[tuple[Finding, ...], Rendering]:
        def show(progress: Progress) -> None:
            kind = removal_kind(progress.edit.settings)
            watch(f"Removing {KINDS_OF_DAMAGE[kind].sound}" if kind else "Repairing", progress.overall)

        # A removal's patches cover samples that are not numbers without filling them.
        filled = apply_edits(
            recording, (edit for edit in state.edits if edit.phase in (Phase.SPOT, Phase.LEVEL))
        )
        work = Unattended(
            settings=self.settings,
            marks=state.marks,
            non_finite=[mark for mark in _non_finite(recording, watch) if not _is_patched(filled, mark)],
            sensitivity=self.preset.sensitivity,
            scan_progress=partial(watch, "Scanning"),
            approve=self.approve,
        )
        steps = [*removal_steps(recording, self.preset.removals), *cut_steps(recording, self.cuts)]
        rendered = partial(render, recording, watch=show, cores=cores)
        return work.run(recording, state.edits, with_steps(state.edits, steps), rendered)

    def _check_output(self, job: Job, output: Path) -> None:
        if identity(output) != identity(job.source):
            _require_no_input(output, self.inputs)
        elif not self.overwrite_source:
            raise InputError(
                f"{output} is the source itself; choose another name, or add --overwrite-source."
            )

    def _read_marks(
        self, job: Job, recording: Recording, warn: Callable[[str], None]
    ) -> tuple[State, Settings]:
        """A simulated loss takes the STFT of its cell mask."""
        if not job.marks:
            return State(), self.settings
        if self.settings.simulate_loss and is_mask(job.marks):
            mask = read_mask_file(job.marks, recording, window=self.window)
            if mask.stft.size in LOSS_WINDOW.choices:
                return State(tuple(mask.marks)), with_loss_stft(self.settings, mask.stft)
            warn(
                f"The mask was moved from a window of {mask.stft.size} to one of {self.settings.loss_window}."
            )
        marks = read_marks(job.marks, recording, window=self.window, encoding=self.encoding, warn=warn)
        return State(tuple(marks)), self.settings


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


def _detect(
    audio: Audio, sensitivity: float, marked: list[Mark], watch: Watcher, *, dialogue: bool = False
) -> tuple[Finding, ...]:
    from spectroedit.reader.scan import find_damage

    return tuple(find_damage(audio, sensitivity, marked, partial(watch, "Scanning"), dialogue=dialogue))


def _require_no_input(output: Path, inputs: frozenset[Hashable]) -> None:
    if identity(output) in inputs:
        raise InputError(f"{output} is a file that this run reads; choose another name for the output.")
    require_writable(output)
