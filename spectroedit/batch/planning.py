"""Decides what each recording of a command reads and writes."""
# Path's own tests raise on a forbidden or overlong path, where those of os.path say no.
# ruff: noqa: PTH110, PTH112

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from spectroedit.batch.jobs import MARK_SUFFIXES, Job, MarkFinder, recordings_in
from spectroedit.formats.recording import AUDIO_SUFFIXES
from spectroedit.model.errors import InputError


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    folder: Path | None = None  # where a batch writes; None if one file was asked for by name

    @contextmanager
    def output_folders(self) -> Iterator[None]:
        """Make the folders that a batch writes to, and afterwards remove those that stayed empty."""
        made: list[Path] = []
        wanted = {folder for job in self.jobs for folder in job.output.parents} if self.folder else set()
        try:
            for folder in sorted(wanted):
                if not os.path.isdir(folder):
                    _make_folder(folder)
                    made.append(folder)
            yield
        finally:
            for folder in reversed(made):
                with suppress(OSError):
                    folder.rmdir()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}; choose another.") from error


def plan_outputs(paths: Sequence[Path], output: str, *, suffix: str | None, recursive: bool) -> Plan:
    """Pair recordings with outputs. With no `suffix`, each output of a batch follows its source's format."""
    target = Path(output)
    recordings = recordings_in(paths, recursive=recursive, skip=target)
    names_folder = os.path.isdir(target) or output.endswith(("/", os.sep))
    if not names_folder and list(recordings) == list(paths) and len(paths) == 1:
        return Plan([Job(paths[0], target)])
    if not names_folder and (
        os.path.lexists(target) or target.suffix.lower() in AUDIO_SUFFIXES + MARK_SUFFIXES
    ):
        raise InputError(f"{target} names one file, but a batch writes many; give a folder to -o.")

    # take.mp3 and take.ogg would both come out as take.wav, so such twins keep their suffix in the name.
    stems = Counter(_folded(name.with_suffix("")) for name in recordings.values())
    bases = {
        source: name if stems[_folded(name.with_suffix(""))] > 1 else name.with_suffix("")
        for source, name in recordings.items()
    }
    uses = Counter(map(_folded, bases.values()))
    jobs = []
    for source, base in bases.items():
        job = Job(source, target / base, suffix_open=True)
        if suffix:
            job = Job(source, job.output_with(suffix))
        if uses[_folded(base)] > 1:
            job = replace(job, problem=f"{source} has the name of another recording; run them separately.")
        jobs.append(job)
    return Plan(jobs, target)


def plan_marks(plan: Plan, mask: Path | None, *, required: bool) -> Plan:
    """Give each job the file `mask`, or its namesake in the folder `mask`, or else the one beside it."""
    if mask and not os.path.isdir(mask):
        if not os.path.exists(mask):
            raise InputError(f"Cannot read {mask}: there is no such file or folder; check the path.")
        return replace(plan, jobs=[replace(job, marks=mask) for job in plan.jobs])
    if not mask and not required:
        return plan
    finder, jobs = MarkFinder(), []
    for job in plan.jobs:
        below = job.output.parent.relative_to(plan.folder) if plan.folder else Path()
        folder = mask / below if mask else job.source.parent
        try:
            marks = finder.find(job.source, folder)
            if required and not marks and os.path.exists(job.source):
                wanted = folder / f"{job.source.stem}.txt"
                raise InputError(f"{job.source} has no mark file such as {wanted}; add one, or use --detect.")
            jobs.append(replace(job, marks=marks))
        except InputError as error:
            jobs.append(replace(job, problem=str(error)))
    return replace(plan, jobs=jobs)


def _folded(path: Path) -> str:
    return str(path).casefold()
