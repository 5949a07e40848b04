"""The work on a recording is a chain of steps, which apply in order. `engine.render` makes their samples.

A step names no samples, so steps without their marks make a preset. Marks and patches are in the source's
time; the edits of length come last, and map that time to the result's.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum

from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, parts
from spectroedit.model.phases import Phase
from spectroedit.model.settings import Settings
from spectroedit.model.task import Profile
from spectroedit.model.time_map import Splice, TimeMap


@dataclass(frozen=True, eq=False)
class Step:
    """A processor with its options, and the region that it works on."""

    mark: Mark
    settings: Settings
    _: KW_ONLY
    phase: Phase = Phase.SPOT
    enabled: bool = True
    clip: tuple[Patch, ...] = ()  # what a paste brought from another recording, from frame 0 on

    def unrendered(self) -> "Step":
        return Step(self.mark, self.settings, phase=self.phase, enabled=self.enabled, clip=self.clip)


class Verdict(StrEnum):
    REPAIRED = "repaired"
    PARTLY_REPAIRED = "partly repaired"
    LEFT_ALONE = "left alone"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """An estimate that a method made on its way."""

    patches: tuple[Patch, ...]
    note: str
    objective: float | None
    snr: float | None


@dataclass(frozen=True, eq=False)
class Course:
    """How an edit came about, for a replay. The first snapshot is the damage, and the last the result."""

    snapshots: tuple[Snapshot, ...]
    seconds: float  # that the whole run took


@dataclass(frozen=True, eq=False)
class Edit(Step):
    """A step with the samples that it made of the steps before it."""

    patches: tuple[Patch, ...]
    note: str = ""  # what the processor did, for people
    knocked_out: tuple[Patch, ...] = ()  # the corrupted version, if the loss was simulated
    _: KW_ONLY
    findings: tuple[Finding, ...] = ()
    partial: bool = False  # it was stopped, or a part of it was refused
    outdated: bool = False  # the sound under it changed while it was off, so it has no samples
    profile: Profile | None = field(default=None, repr=False)  # kept by a step of several blocks
    splices: tuple[Splice, ...] = ()  # of an edit of length, whose patches are its seams
    course: Course | None = field(default=None, repr=False)

    @property
    def held_patches(self) -> tuple[Patch, ...]:
        """All the samples that it keeps alive."""
        on_the_way = (
            (patch for each in self.course.snapshots for patch in each.patches) if self.course else ()
        )
        return (*self.patches, *self.knocked_out, *self.clip, *on_the_way)

    @property
    def acts(self) -> bool:
        """Whether it changes anything when it is on."""
        return bool(self.patches or self.splices)

    @property
    def laid(self) -> tuple[Patch, ...]:
        """The patches that are heard. A simulated loss whose repair is switched off is a hole again."""
        return self.patches if self.enabled else self.knocked_out

    @property
    def verdict(self) -> Verdict:
        if not self.acts:
            return Verdict.LEFT_ALONE
        is_whole = not self.partial and all(finding.is_mended for finding in self.findings)
        return Verdict.REPAIRED if is_whole else Verdict.PARTLY_REPAIRED


Chain = tuple[Step, ...]  # those that are `Edit`s keep their samples where they can


def apply_edits(audio: Audio, edits: Iterable[Edit]) -> PatchedAudio:
    return PatchedAudio(audio, (patch for edit in edits for patch in edit.laid))


def time_map_of(audio: Audio, edits: Iterable[Edit]) -> TimeMap:
    return TimeMap(audio, (splice for edit in edits if edit.enabled for splice in edit.splices))


def unrepaired(marks: Iterable[Mark], edits: Iterable[Edit]) -> list[Mark]:
    """Return the parts of `marks` that lie within no edit's mark."""
    repaired = sorted((edit.mark for edit in edits), key=lambda mark: mark.start)
    starts = [mark.start for mark in repaired]
    longest = max((mark.end - mark.start for mark in repaired), default=0.0)

    def is_repaired(part: Mark) -> bool:
        near = repaired[bisect_left(starts, part.start - longest) : bisect_right(starts, part.start)]
        return any(mark.end >= part.end and mark.channels == part.channels for mark in near)

    return [part for part in parts(marks) if not is_repaired(part)]
