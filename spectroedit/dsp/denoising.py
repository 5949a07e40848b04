"""Finds a steady noise in a signal by Wiener gains, at three resolutions whose errors do not agree.

Gains from the noisy cells flicker, which is heard as musical noise. So they only make a pilot, whose own
cells give the final gains: a blip of one resolution is faint in the mean of three, and is then removed.
"""

from collections.abc import Callable

import numpy as np

from spectroedit.dsp.noise_floor import Noise
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, window_size
from spectroedit.model.arrays import Bools, Complexes, Floats

_SHORTEST_SECONDS = 0.0116
_SIZES = (1, 4, 16)
_COVERAGE = 1.5  # of a sample by squared Hann windows
_OVERSUBTRACTION = 2.0

Where = Callable[[Floats, Floats], Bools]  # from times and frequencies to cells


def longest_window(rate: float) -> int:
    return window_size(_SHORTEST_SECONDS, rate) * _SIZES[-1]


def noise_in(
    signal: Floats, noise: Noise, rate: float, most: float, excess: float, where: Where | None = None
) -> Floats:
    """Return what to take out of `signal`: up to `most` of each cell, so that what is left hides any flicker.

    The noise is taken to have `excess` times its power. Two windows at each end are unreliable.
    """
    signal, views = signal.astype(np.float32), []
    pilot, removed = signal.copy(), np.zeros_like(signal)
    for size in _SIZES:
        stft = Stft(size * window_size(_SHORTEST_SECONDS, rate))
        density = excess * noise.density(stft.frequencies(rate)) * (stft.window @ stft.window)
        cells, floor = stft.forward(signal), density.astype(np.float32)[:, None]
        power = blur(blur(_power(cells), 1), 1, axis=1) / _OVERSUBTRACTION
        pilot -= _part(stft, cells * (floor / np.maximum(power, floor)), len(signal))
        views.append((stft, cells, floor))
    for stft, cells, floor in views:
        shares = np.minimum(floor / (_power(stft.forward(pilot)) + floor), most)
        if where:
            shares *= where(stft.times(cells.shape[1], rate), stft.frequencies(rate))
        removed += _part(stft, cells * shares, len(signal))
    return removed


def _part(stft: Stft, cells: Complexes, length: int) -> Floats:
    return stft.synthesise(cells, length) / (_COVERAGE * len(_SIZES))


def _power(cells: Complexes) -> Floats:
    return np.asarray(cells.real**2 + cells.imag**2)
