"""Frequency axes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spectroedit.model.arrays import Floats

_NOTES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")


@dataclass(frozen=True)
class Scale:
    """A rising map from hertz, and its inverse."""

    title: str
    warp: Callable[[Floats], Floats]
    unwarp: Callable[[Floats], Floats]


def _logarithmic(title: str, knee: float) -> Scale:
    """Below the knee the scale turns linear, so that it reaches 0 Hz."""
    return Scale(title, lambda hertz: np.log1p(hertz / knee), lambda warped: knee * np.expm1(warped))


SCALES = {
    "linear": Scale("Linear", np.positive, np.positive),
    "mel": _logarithmic("Mel", 700.0),
    "log": _logarithmic("Log", 30.0),
}


@dataclass(frozen=True)
class FrequencyAxis:
    """The band from `low` to `high` hertz, laid out from 0 at the bottom to 1 at the top."""

    scale: str
    low: float
    high: float
    nyquist: float

    def position(self, hertz: ArrayLike) -> Floats:
        warp = SCALES[self.scale].warp
        bottom, top = warp(np.array([self.low, self.high]))
        positions: Floats = (warp(np.clip(hertz, 0.0, self.nyquist)) - bottom) / (top - bottom)
        return positions

    def hertz(self, position: ArrayLike) -> Floats:
        scale = SCALES[self.scale]
        bottom, top = scale.warp(np.array([self.low, self.high]))
        hertz = np.clip(scale.unwarp(bottom + np.asarray(position) * (top - bottom)), 0.0, self.nyquist)
        # The way there and back is not exact, and the very top has a meaning: an open bound.
        return np.where(hertz > self.nyquist * (1 - 1e-9), self.nyquist, hertz)


def note_name(hertz: float) -> str:
    """Return the nearest note and the distance to it in cents, or nothing below the piano."""
    if hertz < 16:
        return ""
    pitch = 69 + 12 * float(np.log2(hertz / 440))
    nearest = round(pitch)
    return f"{_NOTES[nearest % 12]}{nearest // 12 - 1} {round(100 * (pitch - nearest)):+d}¢"
