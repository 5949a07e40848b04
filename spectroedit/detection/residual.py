"""Whitens a recording, so that whatever its own past does not predict stands out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from spectroedit.detection.excerpt import SILENCE, Excerpt
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats

_FRAME_SECONDS = 0.046
_ORDER_SECONDS = 0.0005  # a longer filter whitens little better, and draws each click out
_LEAST_ORDER = 10
_WHITE_FLOOR = 1e-7  # keeps the fit regular for a pure tone, and the empty top of a lossy file quiet


def residual(excerpt: Excerpt) -> Excerpt:
    """Return the error of a linear predictor that is fitted afresh to each frame."""
    size = excerpt.frame_size(_FRAME_SECONDS)
    hop = size // 2
    order = min(max(_LEAST_ORDER, excerpt.count(_ORDER_SECONDS)), hop // 2)
    aligned = excerpt.on_grid(hop)
    frames = sliding_window_view(aligned.samples, size)[::hop]
    spectra = fft.rfft(frames * hann(size).astype(np.float32))
    # Only the first few lags are wanted, so a small matrix does the work of two more transforms.
    waves = np.exp(-2j * np.pi / size * np.outer(np.arange(order + 1), np.arange(hop + 1)))
    powers = np.square(np.abs(spectra), dtype=np.float64)
    powers[:, [0, -1]] /= 2
    filters = _error_filters(powers @ np.ascontiguousarray(waves.real.T) / hop)
    spectra *= (filters.astype(np.float32) @ waves.astype(np.complex64).view(np.float32)).view(np.complex64)
    errors = fft.irfft(spectra)
    return Excerpt((errors[:-1, hop:] + errors[1:, :hop]).ravel(), excerpt.rate, aligned.origin + hop)


def _error_filters(correlations: Floats) -> Floats:
    """Run Levinson's recursion on every row at once."""
    filters = np.zeros_like(correlations)
    filters[:, 0] = 1
    error = correlations[:, 0] * (1 + _WHITE_FLOOR) + SILENCE
    for lag in range(1, correlations.shape[1]):
        reflection = -np.einsum("ij,ij->i", filters[:, :lag], correlations[:, lag:0:-1]) / error
        filters[:, 1 : lag + 1] += reflection[:, None] * filters[:, lag - 1 :: -1]
        error *= 1 - reflection**2
    return filters
