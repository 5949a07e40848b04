"""What a method is given and what it yields.

A method is a generator. Each step carries a complete, usable estimate and the last is the result,
so to cancel, or to stop and keep, is to stop iterating.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from spectroedit.model.arrays import Bools, Complexes, Floats
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

# No repair of damage changes a sample further than this from its mark.
SPILL_SECONDS = 0.1


@dataclass(frozen=True)
class Task:
    """The engineer's problem: a recording is damaged inside `mark`."""

    audio: Audio
    mark: Mark
    settings: Settings
    neighbours: tuple[Mark, ...] = ()  # other marks, which are neither copied nor taken as examples
    lost: tuple[Mark, ...] = ()  # samples nearby that are known to hold nothing of the sound


@dataclass(frozen=True)
class Step:
    fraction: float
    objective: float | None  # what the method minimises, above zero; None where nothing is minimised
    patches: tuple[Patch, ...]
    note: str = ""  # what is being done, for people
    findings: tuple[Finding, ...] = ()  # what the mark was read as, if the method reads it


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


Repairer = Callable[[Task], Iterator[Step]]
Inpainter = Callable[[LostCells], Iterator[Estimate]]
