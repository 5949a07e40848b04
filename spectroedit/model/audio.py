"""Audio that is read a stretch at a time, and patches laid over it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from spectroedit.model.arrays import Floats

_READ_SAMPLES = 2**18


class Audio(Protocol):
    """A recording, or a version of one. Any thread may read it."""

    @property
    def rate(self) -> int: ...

    @property
    def frames(self) -> int: ...

    @property
    def channels(self) -> int: ...

    def read(self, start: int, stop: int) -> Floats:
        """Return a new float64 array, frames by channels: finite, full scale at 1, zero beyond the ends."""


class Samples(Protocol):
    """A vector, or something that reads parts of one from the disk."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Floats: ...


@dataclass(eq=False)
class Patch:
    """New samples for a stretch of one channel. Their values never change, but they may move to the disk."""

    channel: int
    start: int
    samples: Samples

    @property
    def stop(self) -> int:
        return self.start + len(self.samples)

    @property
    def nbytes(self) -> int:
        return len(self.samples) * self.samples.dtype.itemsize

    @property
    def in_memory(self) -> bool:
        return isinstance(self.samples, np.ndarray)


class ArrayAudio:
    """An array of frames by channels, or a vector for mono. It is neither copied nor changed."""

    def __init__(self, samples: Floats, rate: int) -> None:
        self._samples = samples[:, None] if samples.ndim == 1 else samples
        self.rate = rate
        self.frames, self.channels = self._samples.shape

    def read(self, start: int, stop: int) -> Floats:
        block = np.zeros((stop - start, self.channels))
        first, last = max(start, 0), min(stop, self.frames)
        if first < last:
            block[first - start : last - start] = self._samples[first:last]
            block[~np.isfinite(block)] = 0
        return block


class DerivedAudio:
    """Base of the versions that have the rate and size of another."""

    def __init__(self, base: Audio) -> None:
        self.base = base
        self.rate, self.frames, self.channels = base.rate, base.frames, base.channels


class PatchedAudio(DerivedAudio):
    """`base` with patches laid over it; where two overlap, the later one wins."""

    def __init__(self, base: Audio, patches: Iterable[Patch]) -> None:
        super().__init__(base)
        self.patches = tuple(patches)
        self._spans = np.array([(patch.start, patch.stop) for patch in self.patches], int).reshape(-1, 2)

    def patches_within(self, start: int, stop: int) -> list[Patch]:
        touching = (self._spans[:, 0] < stop) & (self._spans[:, 1] > start)
        return [self.patches[index] for index in np.flatnonzero(touching)]

    def read(self, start: int, stop: int) -> Floats:
        block = self.base.read(start, stop)
        for patch in self.patches_within(start, stop):
            first, last = max(start, patch.start), min(stop, patch.stop)
            samples = patch.samples[first - patch.start : last - patch.start]
            block[first - start : last - start, patch.channel] = samples
        return block


def read_by_channel(
    audio: Audio, channels: Sequence[int], start: int, stop: int, dtype: type = float
) -> Floats:
    """Return channels by frames, read in pieces so that a few channels of many take little memory."""
    block: Floats = np.empty((len(channels), stop - start), dtype)
    piece = max(_READ_SAMPLES // audio.channels, 1)
    for at in range(start, stop, piece):
        samples = audio.read(at, min(at + piece, stop)).T[list(channels)]
        with np.errstate(over="ignore"):
            block[:, at - start : at - start + samples.shape[1]] = samples
    return block


def duration(audio: Audio) -> float:
    return audio.frames / audio.rate


def unpatched(audio: Audio) -> Audio:
    return unpatched(audio.base) if isinstance(audio, PatchedAudio) else audio
