"""The versions of a recording that can be seen and heard."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Floats, Ints
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.chain import Edit, apply_edits
from spectroedit.model.marks import Mark, channels_of
from spectroedit.processors.cell_grid import CellGrid
from spectroedit.processors.simulation import KnockedOutAudio

ORIGINAL, REPAIRED, CORRUPTED = "original", "repaired", "corrupted"


@dataclass(frozen=True)
class Hole:
    """The samples that knocking out a mark's cells can change."""

    start: int
    stop: int
    mark: Mark
    stft: Stft


@dataclass(frozen=True, eq=False)
class Version:
    """Audio that differs from the source only under `changes`, so a picture can be mended in place."""

    name: str
    audio: Audio
    changes: tuple[Patch | Hole, ...] = ()
    is_sparse: bool = False  # away from the changes it is silent instead

    @cached_property
    def _spans(self) -> Ints:
        return np.array([(change.start, change.stop) for change in self.changes], int).reshape(-1, 2)

    def changes_within(self, start: int, stop: int) -> frozenset[Patch | Hole]:
        touching = (self._spans[:, 0] < stop) & (self._spans[:, 1] > start)
        return frozenset(self.changes[index] for index in np.flatnonzero(touching))


def patched(name: str, base: Version, patches: Iterable[Patch]) -> Version:
    audio = PatchedAudio(base.audio, patches)
    return Version(name, audio, base.changes + audio.patches)


def repaired(source: Audio, edits: Iterable[Edit], name: str = REPAIRED) -> Version:
    return patched(name, Version(ORIGINAL, source), apply_edits(source, edits).patches)


def holed(base: Version, marks: Sequence[Mark], grid: CellGrid) -> Version:
    """Return `base` with the cells of `marks` lost."""
    if not marks:
        return base
    holes = tuple(Hole(*grid.samples_under(mark), mark, grid.stft) for mark in marks)
    return Version(base.name, KnockedOutAudio(base.audio, marks, grid), base.changes + holes)


def corrupted(source: Audio, edits: Iterable[Edit], marks: Sequence[Mark], grid: CellGrid) -> Version:
    """Return the recording with its simulated losses unrepaired, and the cells of `marks` lost too."""
    shown = (edit for edit in edits if edit.enabled or edit.knocked_out)
    patches = (patch for edit in shown for patch in edit.knocked_out or edit.patches)
    return holed(patched(CORRUPTED, Version(ORIGINAL, source), patches), marks, grid)


def as_patches(version: Version) -> list[Patch]:
    """Return what turns the source into `version`. A hole is only computed when it is read."""
    patches, audio = [each for each in version.changes if isinstance(each, Patch)], version.audio
    for hole in (each for each in version.changes if isinstance(each, Hole)):
        for channel in channels_of(hole.mark, audio.channels):
            patches.append(Patch(channel, hole.start, _Stretch(audio, channel, range(hole.start, hole.stop))))
    return patches


@dataclass(frozen=True)
class _Stretch:
    audio: Audio
    channel: int
    frames: range
    dtype = np.dtype(np.float64)

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, part: slice) -> Floats:
        frames = self.frames[part]
        return self.audio.read(frames.start, frames.start + len(frames))[:, self.channel]
