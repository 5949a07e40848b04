"""Finds the harmonic series that a sound's strongest lines belong to."""

import numpy as np
from scipy import ndimage

from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Floats

_WINDOW_SECONDS = 0.186
_LINE_HZ = 20.0  # on each side: a beep that is switched on and off spreads so far
_LEAST_LINE = 0.015  # of the energy
_LEAST_SHARE = 0.5  # of the energy, in the harmonics
_MOST_DIVISOR = 4
_MISTUNING = 0.005
_LOWEST_HZ = 200.0  # lower harmonics would cover much of any spectrum


def harmonic_series(signal: Floats, rate: int) -> Floats:
    """Return the frequencies of all harmonics up to the highest strong one, or none if there are not two."""
    size = window_size(_WINDOW_SECONDS, rate)
    padded = np.pad(signal, size // 2)
    power = np.sum(np.abs(frame_spectra(padded, size, size // 2, hann(size))) ** 2, axis=0, dtype=float)
    hertz, width = np.fft.rfftfreq(size, 1 / rate), 2 * round(_LINE_HZ * size / rate) + 1
    shares = np.convolve(power, np.ones(width), "same") / (power.sum() + 1e-30)
    peaks = np.flatnonzero((power == ndimage.maximum_filter1d(power, 2 * width)) & (shares > _LEAST_LINE))
    hertz = np.convolve(power * hertz, np.ones(width), "same") / (shares * power.sum() + 1e-30)  # centroids
    for divisor in range(1, _MOST_DIVISOR + 1) if len(peaks) else ():
        pitch = hertz[peaks[shares[peaks].argmax()]] / divisor
        numbers = np.round(hertz[peaks] / max(pitch, 1))
        fits = np.abs(hertz[peaks] - numbers * pitch) < _MISTUNING * hertz[peaks]
        if pitch >= _LOWEST_HZ and fits.sum() > 1 and shares[peaks[fits]].sum() > _LEAST_SHARE:
            return np.asarray(
                hertz[peaks[fits]].sum() / numbers[fits].sum() * np.arange(1, numbers[fits].max() + 1)
            )
    return np.empty(0)
