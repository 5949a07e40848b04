"""A quick screen for the harmonics of the mains, cheap enough to run along a whole recording."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats

MAINS_HZ = (50.0, 60.0)
_HARMONICS = np.arange(1, 21)
_DETUNINGS = np.linspace(0.995, 1.005, 21)[:, None]
_BESIDE_HZ = np.arange(-12, 13)
_PROMINENCE = (10.0, 300.0)  # of a line over the median beside it: from which it counts, and counts no more


def comb_evidence(signal: Floats, rate: float, fundamentals_hz: Sequence[float]) -> float:
    """Return in nats how far the harmonics of the likeliest fundamental stand out."""
    size = fft.next_fast_len(2 * len(signal), real=True)
    power = np.abs(fft.rfft((signal * hann(len(signal))).astype(np.float32), size)) ** 2 + 1e-30

    def at(hertz: Floats) -> Floats:
        return np.asarray(power.take(np.round(hertz * size / rate).astype(int), mode="clip"))

    def evidence(lines: Floats) -> float:
        prominence = at(lines * _DETUNINGS) / np.median(at(lines[:, None] + _BESIDE_HZ), axis=1)
        return float(np.log(np.clip(prominence, *_PROMINENCE) / _PROMINENCE[0]).sum(axis=1).max())

    return max(evidence(hertz * _HARMONICS) for hertz in fundamentals_hz)
