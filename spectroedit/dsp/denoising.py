"""Empirical Wiener filtering of a steady noise, at three resolutions.

Gains from the noisy cells flicker, which is heard as musical noise. So they only make a pilot, whose own
cells give the final gains: a blip of one resolution is faint in the mean of three, and is then removed.
After Ghael, Sayeed and Baraniuk, "Improved wavelet denoising via empirical Wiener filtering" (SPIE 1997).
"""

from collections.abc import Callable

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, window_size
from spectroedit.model.arrays import Bools, Complexes, Floats

_SHORTEST_SECONDS = 0.0116
_SIZES = (1, 4, 16)
_COVERAGE = 1.5  # of a sample by squared Hann windows
_PILOT_OVERSUBTRACTION = 2.0
_TINY = np.float32(1e-30)

Where = Callable[[Floats, Floats], Bools]  # from times and frequencies to cells
Density = Callable[[Floats, Floats], Floats]  # likewise, to the power of a white noise that is as dense


def longest_window(rate: float) -> int:
    return window_size(_SHORTEST_SECONDS, rate) * _SIZES[-1]


def estimate_noise(
    signal: Floats,
    density: Density,
    rate: float,
    *,
    max_reduction_db: float,
    oversubtraction: float,
    where: Where | None = None,
) -> Floats:
    """Return the noise to subtract from `signal`, a vector. Two windows at each end are unreliable.

    No cell falls by more than `max_reduction_db`, so the noise that is left masks any musical noise.
    The noise is taken to have `oversubtraction` times its power.
    """
    most = 1 - 10 ** (-max_reduction_db / 20)
    signal, views = signal.astype(np.float32), []
    pilot, removed = signal.copy(), np.zeros_like(signal)
    for size in _SIZES:
        stft = Stft(size * window_size(_SHORTEST_SECONDS, rate))
        cells = stft.forward(signal)
        floor = density(stft.times(cells.shape[1], rate), stft.frequencies(rate)).astype(np.float32)
        floor = np.maximum(floor * np.float32(oversubtraction * (stft.window @ stft.window)), _TINY)
        power = blur(blur(_power(cells), 1), 1, axis=1) / _PILOT_OVERSUBTRACTION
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
