"""A change of level on the way into an export: the gain that makes room for restored peaks, and dither."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spectroedit.formats.audio.coding import Coding
from spectroedit.formats.audio.stream import spans
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, DerivedAudio, Patch

_DITHER_FRAMES = 2**12  # share a seed, so that the noise does not depend on how the audio is read
_STEP_DB = 0.01


def fitting_gain(audio: Audio, coding: Coding, progress: Callable[[float], None]) -> float:
    """Return 0 if `audio` can be stored as it is, and else the gain in dB at which nothing clips."""
    lowest = highest = 0.0
    for start, stop in spans(0, audio.frames, audio.channels):
        block = audio.read(start, stop)
        lowest, highest = min(lowest, float(block.min())), max(highest, float(block.max()))
        progress(stop / audio.frames)
    floor, ceiling = coding.decode(coding.encode(np.array([-1.0, 1.0])).tobytes())
    step = _dither_step(coding)
    # Full scale itself is stored a step too low, which is rounding and not clipping.
    if floor <= lowest and highest <= ceiling + step:
        return 0.0
    factor = (ceiling - step) / max(-lowest, highest)
    return round(math.floor(20 * math.log10(factor) / _STEP_DB) * _STEP_DB, 2)


class Dithered(DerivedAudio):
    """`base` times `factor`, with triangular dither if it is to be stored in a `coding` of whole numbers."""

    def __init__(self, base: Audio, factor: float, coding: Coding | None) -> None:
        super().__init__(base)
        self._factor, self._step = factor, _dither_step(coding) if coding else 0.0

    def read(self, start: int, stop: int) -> Floats:
        block = self._factor * self.base.read(start, stop)
        if self._step and start < stop:
            seeds = range(start // _DITHER_FRAMES, (stop - 1) // _DITHER_FRAMES + 1)
            shape = _DITHER_FRAMES, self.channels
            noise = np.concatenate(
                [np.random.default_rng(seed).triangular(-1, 0, 1, shape) for seed in seeds]
            )
            block += self._step * noise[start % _DITHER_FRAMES :][: stop - start]
        return block


def covering_patches(audio: Audio) -> list[Patch]:
    """Return a patch over all of each channel, which is made as it is read."""
    latest = lru_cache(maxsize=1)(audio.read)  # each channel asks for the same
    return [Patch(channel, 0, _Channel(latest, channel, audio.frames)) for channel in range(audio.channels)]


def _dither_step(coding: Coding) -> float:
    return 2.0 ** (1 - coding.bits) if coding.kind in ("int", "uint") else 0.0


@dataclass(frozen=True)
class _Channel:
    read: Callable[[int, int], Floats]
    channel: int
    frames: int
    dtype = np.dtype(np.float64)

    def __len__(self) -> int:
        return self.frames

    def __getitem__(self, part: slice) -> Floats:
        return self.read(*part.indices(self.frames)[:2])[:, self.channel]
