"""A change of level on the way into an export, which makes room for restored peaks."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from spectroedit.formats.audio.coding import Coding
from spectroedit.formats.audio.stream import spans
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, Patch, PatchedAudio
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_GAIN_DB

Gain = float | Literal["fit"]  # in dB
FIT: Literal["fit"] = "fit"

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


def amplified(audio: PatchedAudio, gain: float, coding: Coding) -> list[Patch]:
    """Return a patch over all of each channel, made as it is read. Whole numbers get triangular dither."""
    if not abs(gain) <= MAX_GAIN_DB:
        raise InputError(f"The gain is {gain:g} dB; it must be from {-MAX_GAIN_DB} to {MAX_GAIN_DB}.")
    amplifier = _Amplifier(audio, 10 ** (gain / 20), _dither_step(coding))
    return [Patch(channel, 0, _Channel(amplifier, channel)) for channel in range(audio.channels)]


def _dither_step(coding: Coding) -> float:
    return 2.0 ** (1 - coding.bits) if coding.kind in ("int", "uint") else 0.0


class _Amplifier:
    def __init__(self, audio: Audio, factor: float, step: float) -> None:
        self.audio, self._factor, self._step = audio, factor, step
        self._span = (0, 0)
        self._block: Floats = np.empty((0, audio.channels))  # each channel asks for the same

    def read(self, start: int, stop: int) -> Floats:
        if (start, stop) != self._span:
            self._span, self._block = (start, stop), self._factor * self.audio.read(start, stop)
            if self._step and start < stop:
                self._block += self._step * self._dither(start, stop)
        return self._block

    def _dither(self, start: int, stop: int) -> Floats:
        seeds = range(start // _DITHER_FRAMES, (stop - 1) // _DITHER_FRAMES + 1)
        shape = _DITHER_FRAMES, self.audio.channels
        noise = np.concatenate([np.random.default_rng(seed).triangular(-1, 0, 1, shape) for seed in seeds])
        return noise[start % _DITHER_FRAMES :][: stop - start]


class _Channel:
    dtype = np.dtype(np.float64)

    def __init__(self, amplifier: _Amplifier, channel: int) -> None:
        self._amplifier, self._channel = amplifier, channel

    def __len__(self) -> int:
        return self._amplifier.audio.frames

    def __getitem__(self, part: slice) -> Floats:
        return self._amplifier.read(*part.indices(len(self))[:2])[:, self._channel]
