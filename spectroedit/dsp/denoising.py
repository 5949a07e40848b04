"""Lowers a steady noise by Wiener gains, at several resolutions whose errors do not agree."""

import numpy as np

from spectroedit.dsp.noise_floor import Noise
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, window_size
from spectroedit.model.arrays import Complexes, Floats

_SHORTEST_SECONDS = 0.0116
_PILOT_SIZES = (1, 4, 16)
_FINAL_SIZES = (1, 4, 16)
_OVERSUBTRACTION = 1.5
_BETA = 1.0


def longest_window(rate: float) -> int:
    return window_size(_SHORTEST_SECONDS, rate) * max(_PILOT_SIZES + _FINAL_SIZES)


def noise_in(signal: Floats, noise: Noise, rate: float, caution: float = 1.0) -> Floats:
    """Return the part of `signal` that is noise."""
    signal, base = signal.astype(np.float32), window_size(_SHORTEST_SECONDS, rate)
    stfts = {size: Stft(base * size) for size in {*_PILOT_SIZES, *_FINAL_SIZES}}
    cells = {size: stft.forward(signal) for size, stft in stfts.items()}
    floors = {
        size: (caution * noise.density(stft.frequencies(rate)) * (stft.window @ stft.window)).astype(np.float32)[:, None]
        for size, stft in stfts.items()
    }
    pilot = signal.copy()
    for size in _PILOT_SIZES:
        power, floor = blur(blur(_power(cells[size]), 1), 1, axis=1), _OVERSUBTRACTION * floors[size]
        pilot -= stfts[size].synthesise(cells[size] * (floor / np.maximum(power, floor)), len(signal)) / (1.5 * len(_PILOT_SIZES))
    removed = np.zeros_like(signal)
    for size in _FINAL_SIZES:
        power, floor = _power(stfts[size].forward(pilot)), _BETA * floors[size]
        removed += stfts[size].synthesise(cells[size] * (floor / (power + floor)), len(signal)) / (1.5 * len(_FINAL_SIZES))
    return removed if _FINAL_SIZES else signal - pilot


def _power(cells: Complexes) -> Floats:
    return np.asarray(cells.real**2 + cells.imag**2)
