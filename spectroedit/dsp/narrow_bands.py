"""Narrow bands of a signal as slow complex envelopes, hundreds of them for the price of one FFT."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spectroedit.dsp.windows import faded, gaussian_blur
from spectroedit.model.arrays import Complexes, Floats, Ints

WIDTH_HZ = 64.0  # of a band, and so about the envelopes' rate
FLAT_HZ = 12.0  # on each side of a band's centre
NOISE_HZ = 39.0  # the width of a flat band that passes as much noise
MOST_THINNING = 32  # any divisor of it may thin out a signal's samples
_MARGIN_SECONDS = 0.25  # of silence at each end, which keeps the two from ringing into each other
_POWER_SECONDS = 0.04


class NarrowBands:
    """A sinusoid of amplitude A at the centre of a band has an envelope of constant magnitude A."""

    def __init__(self, signal: Floats, rate: float) -> None:
        self.rate, self.length = rate, len(signal)
        self._lead = round(_MARGIN_SECONDS * rate / MOST_THINNING) * MOST_THINNING
        self._size = MOST_THINNING * fft.next_fast_len(
            (len(signal) + 2 * self._lead) // MOST_THINNING + 1, real=True
        )
        count = fft.next_fast_len(round(WIDTH_HZ * self._size / rate), real=True)
        self.step = self._size / count / rate  # seconds
        self.times = np.arange(count) * self.step - self._lead / rate
        self._offsets = np.fft.ifftshift(np.arange(count) - count // 2)
        self._shape = np.fft.ifftshift(faded(count, round(count * (0.5 - FLAT_HZ / WIDTH_HZ))))
        self._spectrum = fft.rfft(np.pad(signal.astype(np.float32), (self._lead, 0)), self._size)

    def envelopes(self, hertz: Floats) -> Complexes:
        """Return a row for each band."""
        bins, turning = self._bins(hertz)
        cells = self._spectrum.take(bins, mode="clip") * ((bins > 0) & (bins < len(self._spectrum)))
        return np.asarray(fft.ifft(cells * self._shape) * (2 * len(self.times) / self._size) / turning)

    def signal(self, hertz: Floats, envelopes: Complexes, thinning: int = 1) -> Floats:
        """Return the sum of the sinusoids that have these envelopes, at the rate over `thinning`."""
        bins, turning = self._bins(hertz)
        cells = fft.fft(envelopes * turning) * self._shape * (self._size / len(self.times) / 2)
        spectrum, valid = np.zeros_like(self._spectrum), (bins > 0) & (bins < len(self._spectrum))
        np.add.at(spectrum, bins[valid], cells[valid].astype(spectrum.dtype))
        return self._samples(spectrum, thinning)

    def thinned(self, thinning: int) -> Floats:
        """Return the signal itself at a lower rate, without what that cannot hold."""
        return self._samples(self._spectrum, thinning)

    def share(self, gains: Floats) -> Floats:
        """Return what a gain for each sample, or one for all, does to an envelope."""
        seconds = np.add.outer([-self.step / 2, self.step / 2], self.times)
        ends = np.clip(seconds * self.rate, 0, self.length).astype(int)
        first, last = gains * ends if len(gains) == 1 else np.r_[0, np.cumsum(gains, dtype=float)][ends]
        return np.asarray((last - first) / (self.step * self.rate))

    def smooth(self, values: NDArray[Any], seconds: Floats | float) -> NDArray[Any]:
        return gaussian_blur(values, seconds / self.step)

    def power(self, envelopes: Complexes) -> Floats:
        return np.asarray(self.smooth(envelopes.real**2 + envelopes.imag**2, _POWER_SECONDS).clip(1e-30))

    def mean(
        self, envelopes: Complexes, weights: Floats, seconds: Floats | float
    ) -> tuple[Complexes, Floats]:
        """Return the weighted mean around each moment, and its precision for weights of inverse power."""
        total = np.maximum(self.smooth(weights, seconds), 1e-6 * weights.mean(axis=-1, keepdims=True) + 1e-30)
        independent = 2 * np.sqrt(np.pi) * seconds * NOISE_HZ
        return self.smooth(weights * envelopes, seconds) / total, total * independent

    def _samples(self, spectrum: Complexes, thinning: int) -> Floats:
        first, count = self._lead // thinning, -(-self.length // thinning)
        return np.asarray(fft.irfft(spectrum, self._size // thinning)[first : first + count] / thinning)

    def _bins(self, hertz: Floats) -> tuple[Ints, Complexes]:
        """Return the bins of each band, and how a sinusoid at its centre turns against the nearest one."""
        centres = np.round(hertz * self._size / self.rate).astype(int)
        beside = hertz - centres * self.rate / self._size
        return centres[:, None] + self._offsets, np.exp(2j * np.pi * np.outer(beside, self.times))
