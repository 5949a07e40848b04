"""How near an estimate is to the truth."""

import numpy as np

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.model.arrays import Floats

TINY = 1e-24  # a power far below any recording's noise
EXACT_DB = 300.0  # stands for no error at all, which has no finite SNR
_DYNAMIC_RANGE = 1e-3  # of magnitudes: differences 60 dB below the peak do not count


def decibels(signal_energy: float, error_energy: float) -> float:
    if error_energy == 0:
        return EXACT_DB
    return float(
        np.clip(10 * (np.log10(max(signal_energy, 1e-300)) - np.log10(error_energy)), -EXACT_DB, EXACT_DB)
    )


def snr(truth: Floats, estimate: Floats) -> float:
    """Return the signal-to-noise ratio in dB."""
    truth = np.asarray(truth, np.float64)
    return decibels(float(np.sum(truth**2)), float(np.sum((truth - estimate) ** 2)))


def log_spectral_distance(truth: Floats, estimate: Floats, size: int = 1024) -> float:
    """Return the RMS difference in dB between two spectra, averaged over the frames that lie inside."""
    inside = slice(OVERLAP // 2, 1 + (len(truth) - size // 2) // Stft(size).hop)
    wanted, got = (np.abs(Stft(size).forward(signal)[:, inside]) for signal in (truth, estimate))
    floor = max(float(wanted.max()) * _DYNAMIC_RANGE, 1e-30)
    difference = 20 * np.log10(np.maximum(got, floor) / np.maximum(wanted, floor))
    return float(np.mean(np.sqrt(np.mean(difference**2, axis=0))))


def dbfs(amplitude: float) -> float:
    return float(20 * np.log10(max(amplitude, 1e-15)))
