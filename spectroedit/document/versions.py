"""The versions of a recording that can be seen and heard."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Floats, Ints
from spectroedit.model.audio import Audio, DerivedAudio, Patch, PatchedAudio
from spectroedit.model.history import Edit
from spectroedit.model.marks import Mark, marked_cells

ORIGINAL, REPAIRED, CORRUPTED = "original", "repaired", "corrupted"


@dataclass(frozen=True)
class Hole:
    """The samples that knocking out a mark's cells can change."""

    start: int
    stop: int
    mark: Mark
    window: int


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
    patches = (patch for edit in edits if edit.enabled for patch in edit.patches)
    return patched(name, Version(ORIGINAL, source), patches)


def corrupted(source: Audio, edits: Iterable[Edit], marks: Sequence[Mark], window: int) -> Version:
    """Return the recording with its simulated losses unrepaired, and the cells of `marks` lost too."""
    patches = (patch for edit in edits if edit.enabled for patch in edit.knocked_out or edit.patches)
    base = patched(CORRUPTED, Version(ORIGINAL, source), patches)
    holes = tuple(
        Hole(int(mark.start * source.rate) - window, int(mark.end * source.rate) + window, mark, window)
        for mark in marks
    )
    return Version(CORRUPTED, _KnockedOutAudio(base.audio, holes, Stft(window)), base.changes + holes)


class _KnockedOutAudio(DerivedAudio):
    def __init__(self, base: Audio, holes: Sequence[Hole], stft: Stft) -> None:
        super().__init__(base)
        self._holes, self._stft = holes, stft

    def read(self, start: int, stop: int) -> Floats:
        stft, block = self._stft, self.base.read(start, stop)
        holes = [hole for hole in self._holes if hole.start < stop and hole.stop > start]
        if not holes:
            return block
        first = max(start, 0, min(hole.start for hole in holes))
        last = min(stop, self.frames, max(hole.stop for hole in holes))
        if last <= first:
            return block
        # The excerpt's frames must be frames of the whole recording's STFT.
        offset = max(0, first - stft.size) // stft.hop * stft.hop
        excerpt = self.base.read(offset, min(self.frames, last + stft.size + stft.hop))
        for channel, signal in enumerate(excerpt.T):
            cells = stft.forward(signal)
            axes = stft.times(cells.shape[1], self.rate, offset), stft.frequencies(self.rate)
            lost = stft.inverse(cells * marked_cells((h.mark for h in holes), channel, *axes), len(signal))
            block[first - start : last - start, channel] -= lost[first - offset : last - offset]
        return block
