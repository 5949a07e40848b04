"""The time-frequency grid of the masking networks: 46 ms frames in 256 bands, at any sample rate.

Bands are single bins of 21.5 Hz up to 3.4 kHz, and widen from there to 22 kHz.
"""

from functools import cache

import numpy as np
from scipy import fft

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.model.arrays import Complexes, Floats

BANDS = 256
BIN_HZ = 44_100 / 2048
HOP_SECONDS = 1 / (OVERLAP * BIN_HZ)
BINS = 1024
_SINGLE_BINS = 160

_steps = np.linspace(0, 1, BANDS - _SINGLE_BINS) ** 1.25
_widening = np.cumsum(1.5 + _steps * ((BINS - _SINGLE_BINS) - 1.5 * len(_steps)) / _steps.sum())
EDGES = np.r_[np.arange(_SINGLE_BINS + 1), _SINGLE_BINS + np.round(_widening).astype(int)]  # in bins
WIDTHS = np.diff(EDGES)
CENTRES_HZ = (EDGES[:-1] + EDGES[1:] - 1) / 2 * BIN_HZ
_BAND_OF_BIN = np.repeat(np.arange(BANDS), WIDTHS)


@cache
def stft_at(rate: int) -> Stft:
    """Return the STFT whose bins lie nearest to those of the grid."""
    return Stft(OVERLAP * fft.next_fast_len(max(round(rate * HOP_SECONDS), 4)))


def to_bands(values: Floats) -> Floats:
    """Average the last axis from bins to bands. Bands above the Nyquist frequency are zero."""
    count = min(values.shape[-1], BINS)
    single = min(count, _SINGLE_BINS)
    bands = np.zeros((*values.shape[:-1], BANDS), np.float32)
    bands[..., :single] = values[..., :single]
    bands[..., _SINGLE_BINS:] = values[..., single:count] @ _averaging(count)
    return bands


@cache
def _averaging(bins: int) -> Floats:
    members = _BAND_OF_BIN[_SINGLE_BINS:bins, None] == np.arange(_SINGLE_BINS, BANDS)
    return np.asarray(members / np.maximum(members.sum(axis=0), 1), np.float32)


def to_bins(values: Floats, bins: int) -> Floats:
    """Spread the last axis from bands to bins. Bins above 22 kHz follow the top band."""
    return values[..., _BAND_OF_BIN[np.minimum(np.arange(bins), BINS - 1)]]


def band_power(cells: Complexes) -> Floats:
    """Return the mean power of the bins of each band."""
    return to_bands(np.abs(cells) ** 2)
