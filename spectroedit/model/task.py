"""What a processor is given, what it learns of it, and what it yields."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from spectroedit.model.arrays import Bools, Complexes, Floats, Span
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.time_map import Splice

# No repair of damage changes a sample further than this from its mark.
SPILL_SECONDS = 0.1
MAX_MARK_SECONDS = 60  # that a repair of a spot takes at once


@dataclass(frozen=True)
class Task:
    """The engineer's problem: a recording is damaged inside `mark`."""

    audio: Audio
    mark: Mark
    settings: Settings
    neighbours: tuple[Mark, ...] = ()  # other marks, which are neither copied nor taken as examples
    lost: tuple[Mark, ...] = ()  # samples nearby that are known to hold nothing of the sound
    clip: tuple[Patch, ...] = ()  # as in `Step`
    splices: tuple[Splice, ...] = ()  # of the earlier edits of length, for another such edit


@dataclass(frozen=True)
class Iterate:
    """A complete, usable estimate of a repair."""

    fraction: float
    objective: float | None  # what the method minimises, above zero; None where nothing is minimised
    patches: tuple[Patch, ...]
    note: str = ""  # what is being done, for people
    findings: tuple[Finding, ...] = ()  # what the mark was read as, if the method reads it
    is_damage: bool = False  # it shows the hole of a simulated loss, before any estimate
    partial: bool = False  # a part of the mark was refused
    splices: tuple[Splice, ...] = ()


class Profile(ABC):
    """What a processor's `analyse` learnt of a mark. A subclass is a frozen dataclass, and can be pickled."""

    block_seconds: ClassVar[float] = 10.0  # that `process` is given at a time, where the mark is long

    @abstractmethod
    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        """Yield ever better estimates of `span`, which is all of the mark or a block of it.

        The last is the result, so to cancel, or to stop and keep, is to stop iterating.
        """


@dataclass(frozen=True)
class LostCells:
    """The paper's problem: cells of one channel's STFT are lost."""

    cells: Complexes  # bins by frames in the caller's precision, zero where missing
    missing: Bools  # bins by frames
    length: int
    settings: Settings
    rate: int | None = None  # unknown to `inpaint`
    needed: Bools | None = None  # the frames whose gaps are to be filled; None is all


@dataclass(frozen=True)
class Estimate:
    fraction: float
    objective: float | None
    signal: Floats  # all `length` samples; a method may reuse the array for its next estimate
    note: str = ""


def span_of(task: Task, mark: Mark | None = None) -> Span:
    """Return the samples under a mark: at least one, and none beyond the recording."""
    mark, audio = mark or task.mark, task.audio
    if not audio.frames:
        raise no_context()
    # Rounding first keeps a bound that was computed from a sample number on that sample.
    start = min(math.floor(round(mark.start * audio.rate, 3)), audio.frames - 1)
    return start, min(max(math.ceil(round(mark.end * audio.rate, 3)), start + 1), audio.frames)


def no_context() -> RepairRefusedError:
    return RepairRefusedError("there is no unmarked sound around it to go on; mark less.")


def check_mark(task: Task, longest: float = MAX_MARK_SECONDS) -> None:
    check_length(span_of(task), task.audio.rate, longest)


def check_length(span: Span, rate: int, longest: float) -> None:
    if span[1] - span[0] > longest * rate + 1:
        raise RepairRefusedError(f"it is longer than the {longest} s that this repair can handle; mark less.")
