"""Autoregressive (AR) models: each sample is a weighted sum of those before it, plus an innovation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from spectroedit.model.arrays import Floats

# SciPy's Levinson recursion holds the GIL, for about 10 ms at this size.
MAX_LEVINSON = 2048
# A white floor this far below the signal keeps the fit to DC or a pure tone regular.
_FLOOR = 1e-10
_MANY_ROWS = 16  # fewer are quicker one by one
_SHORT_KERNEL = 48  # taps, up to which summing is quicker than FFTs
_SHORT_FILTER = 384  # likewise, for a filter against itself
_SILENCE = 1e-60


@dataclass(frozen=True, eq=False)
class Model:
    coefficients: Floats  # of the prediction-error filter, from the leading 1
    variance: float  # of the innovation

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @cached_property
    def precision(self) -> Floats:
        """The filter's autocorrelation: the first column of the Toeplitz matrix AᵀA."""
        if self.order <= _SHORT_FILTER:
            return np.correlate(self.coefficients, self.coefficients, "full")[self.order :]
        return autocorrelation(self.coefficients, self.order)

    def forward_error(self, signal: Floats) -> Floats:
        """Return what the samples before each sample fail to predict of it."""
        return convolve(signal, self.coefficients)[..., : signal.shape[-1]]

    def backward_error(self, signal: Floats) -> Floats:
        return convolve(signal, self.coefficients[::-1])[..., self.order :]

    def energy(self, signal: Floats, start: int, stop: int) -> float:
        """Return ‖Ax‖² over the prediction errors that the samples from `start` to `stop` enter."""
        first = max(start - self.order, 0)
        errors = self.forward_error(signal[first : stop + self.order])[self.order :]
        return float(errors @ errors) + _SILENCE

    def whitening(self, size: int) -> Floats:
        """Return the filter's power response on the bins of a real FFT of `size` samples."""
        response: Floats = np.abs(fft.rfft(self.coefficients, size)) ** 2
        return response

    def extrapolate(self, past: Floats, count: int) -> Floats:
        """Return the `count` samples that are expected to follow `past`."""
        past = np.r_[np.zeros(max(self.order - len(past), 0)), past[-self.order :]]
        drive = -convolve(past, self.coefficients)[self.order :]
        # Dividing spectra filters circularly; damping makes what wraps around negligible.
        size = fft.next_fast_len(3 * max(count, self.order + 1), real=True)
        damping = np.exp(np.arange(max(count, self.order + 1)) * (-18 / size))
        spectrum = fft.rfft(drive * damping[: self.order], size)
        spectrum /= fft.rfft(self.coefficients * damping[: self.order + 1], size)
        future: Floats = fft.irfft(spectrum, size)[:count] / damping[:count]
        return future


@dataclass(frozen=True, eq=False)
class Models:
    """Many models of one order."""

    coefficients: Floats  # a row for each
    variances: Floats

    def __iter__(self) -> Iterator[Model]:
        return map(Model, self.coefficients, self.variances.tolist())


def convolve(signal: Floats, kernel: Floats) -> Floats:
    """Return the full convolution along the last axis."""
    if signal.ndim == 1 and len(kernel) <= _SHORT_KERNEL and len(signal):
        return np.convolve(signal, kernel)
    length = signal.shape[-1] + len(kernel) - 1
    size = fft.next_fast_len(length, real=True)
    product: Floats = fft.irfft(fft.rfft(signal, size) * fft.rfft(kernel, size), size)
    return product[..., :length]


def autocorrelation(signal: Floats, lags: int) -> Floats:
    size = fft.next_fast_len(signal.shape[-1] + lags + 1, real=True)
    spectrum = fft.rfft(signal, size)
    correlation: Floats = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)
    return correlation[..., : lags + 1]


def fit(signal: Floats, order: int, window: Floats | None = None) -> Model:
    """Fit a model by the autocorrelation method, to `signal` under `window`."""
    weight = len(signal) if window is None else float(window @ window)
    return from_lags(autocorrelation(signal if window is None else signal * window, order) / max(weight, 1))


def fit_each(frames: Floats, order: int, window: Floats, noise: float = 0.0) -> Models:
    """As `fit`, for many frames at once. `noise` is the power of a white floor that is added."""
    batches = np.array_split(frames, -(-len(frames) // _MANY_ROWS))  # small enough for the cache
    lags = np.concatenate([autocorrelation(each * window, order) for each in batches])
    lags /= max(float(window @ window), 1)
    lags[:, 0] += noise
    filters = np.ascontiguousarray(filters_from_lags(lags))
    variances = np.maximum(np.sum(filters * lags, axis=1) + _FLOOR * lags[:, 0], _FLOOR * lags[:, 0])
    return Models(filters, variances + _SILENCE)


def from_lags(lags: Floats) -> Model:
    """Return the model with this autocovariance, of the order that its length allows."""
    power = float(lags[0])
    if power < _SILENCE:
        return Model(np.r_[1.0, np.zeros(len(lags) - 1)], _SILENCE)
    lags = lags / power
    lags[0] += _FLOOR
    coefficients = np.r_[1.0, linalg.solve_toeplitz(lags[:-1], -lags[1:], check_finite=False)]
    return Model(coefficients, power * max(float(coefficients @ lags), _FLOOR))


def filters_from_lags(lags: Floats) -> Floats:
    """Return the prediction-error filter for each row of lags, by Levinson's recursion on all at once."""
    if len(lags) < _MANY_ROWS:
        return np.array([from_lags(row).coefficients for row in lags])
    lags = np.ascontiguousarray(lags.T)
    filters, error = np.zeros(lags.shape), lags[0] * (1 + _FLOOR) + _SILENCE
    filters[0], products = 1, np.empty(lags.shape)
    for order in range(1, len(lags)):
        reflection = np.einsum("ij,ij->j", filters[:order], lags[order:0:-1]) / -error
        filters[1 : order + 1] += np.multiply(reflection, filters[order - 1 :: -1], out=products[:order])
        error *= 1 - reflection * reflection
    return filters.T
