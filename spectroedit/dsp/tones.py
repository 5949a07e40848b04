"""Tone estimation by complex demodulation along a track, for a beep, a whistle or a sweep.

Turned down to 0 Hz along its own phase, a tone is a real envelope. Whatever else is near it in frequency
falls equally on the real and the imaginary part, so the latter shows how much detail can be believed.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy import fft

from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.tracks import Track
from spectroedit.dsp.windows import gaussian_blur, moving_mean
from spectroedit.model.arrays import Complexes, Floats, Ints

_ENVELOPE_RATE = 1500
_SCALES_SECONDS = (0.0007, 0.0015, 0.003, 0.006, 0.012, 0.024, 0.048)
# How far a detail must stand above the noise, in power: where a tone starts or stops, and elsewhere.
_BELIEF_AT_ENDS = 2.0
_BELIEF = 10.0
_ON_COURSE = 0.2  # bins
_END_SECONDS = 0.015
# The programme upsets a tone's level and its phase alike, so any more in the phase is the tone's own.
_CALM = 3.0  # times the level's fluctuation: a curve that leaves no more has caught the phase
_WAVERING = 12.0  # and from here the phase is taken as it was measured
_DEGREES = (4, 7, 11)


def estimate_tone(signal: Floats, track: Track, spectrogram: MarkedSpectrogram) -> Iterator[Floats]:
    """Yield the tone along `track`, the same length as `signal`, with an ever finer envelope."""
    stft, step = spectrogram.stft, max(spectrogram.rate // _ENVELOPE_RATE, 1)
    start = max(track.first * stft.hop - stft.size, 0)
    count = (min(track.stop * stft.hop + stft.size, len(signal)) - start) // step
    samples, points = np.arange(count * step), np.arange(count) * step
    stretch = signal[start : start + len(samples)]
    centres = np.arange(track.first, track.stop) * stft.hop - start
    phase = 2 * np.pi * np.cumsum(_frequency(track, centres, samples)) / stft.size
    scales = [seconds * spectrogram.rate / step for seconds in _SCALES_SECONDS]
    # In cycles per point. The mirror image is twice as far.
    lowest = float(track.bins.min()) / stft.size * step
    for _ in range(2):
        phase += np.interp(samples, points, _phase_error(_baseband(stretch, phase, count, lowest), scales))
    baseband, carrier = _baseband(stretch, phase, count, lowest), np.cos(phase)
    # The envelope must end at zero, or the subtraction would leave a step.
    ends = np.minimum(np.minimum(points, points[::-1]) / (stft.hop + 1), 1)
    loud = np.flatnonzero(gaussian_blur(baseband.real, scales[2]) >= 0.5 * np.quantile(baseband.real, 0.7))
    distance = np.abs(points[:, None] - points[loud[[0, -1]] if loud.size else [0]]).min(axis=1)
    belief = np.where(distance < _END_SECONDS * spectrogram.rate, _BELIEF_AT_ENDS, _BELIEF)
    for envelope in _believable(baseband.real, baseband.imag, scales, belief):
        tone = np.zeros(len(signal))
        tone[start : start + len(samples)] = np.interp(samples, points, envelope * ends) * carrier
        yield tone


def _frequency(track: Track, centres: Ints, samples: Ints) -> Floats:
    """Return the track in bins at every sample: a line, else a smooth curve, else as it was measured."""
    trust = np.minimum(track.powers / np.median(track.powers), 1) + 1e-6
    for degree in (1, min(3, len(centres) // 3)):
        weights = trust
        for _ in range(4):
            curve = Polynomial.fit(centres, track.bins, degree, w=weights)
            errors = track.bins - curve(centres)
            weights = trust / np.sqrt(errors**2 + 0.05**2)
        if (track.straight or degree > 1) and np.median(np.abs(errors)) < _ON_COURSE:
            return np.asarray(curve(samples))
    return np.asarray(curve(samples) + np.interp(samples, centres, gaussian_blur(errors, 0.7)))


def _baseband(signal: Floats, phase: Floats, count: int, lowest: float) -> Complexes:
    spectrum = fft.fft(signal * np.exp(-1j * phase))
    shifts = np.round(fft.fftfreq(count) * count).astype(int)
    kept = np.clip(2 - 2 * np.abs(shifts) / (count * np.clip(1.5 * lowest, 0.02, 0.5)), 0, 1)
    baseband: Complexes = fft.ifft(spectrum[shifts] * kept) * (2 * count / len(signal))
    return baseband


def _phase_error(baseband: Complexes, scales: list[float]) -> Floats:
    narrow = gaussian_blur(baseband.real, scales[2]) + 1j * gaussian_blur(baseband.imag, scales[2])
    size = np.abs(narrow) + TINY
    loud = np.flatnonzero(size >= 0.5 * np.quantile(size, 0.75))
    core, points = slice(loud[0], loud[-1] + 1), np.arange(len(size))
    angles = _angles(narrow[core])
    if len(angles) < 8:
        return np.full(len(size), angles.mean())
    usual = np.median(size[core])
    weights = np.minimum(size[core] / usual, 1) ** 2
    for _ in range(3):
        curve = Polynomial.fit(points[core], angles, 2, w=weights)
        errors = angles - curve(points[core])
        # A partial of the programme that crosses the tone upsets its phase only for a moment.
        upset = moving_mean(errors**2, round(4 * scales[2]))
        weights = np.minimum(size[core] / usual, 1) ** 2 / np.sqrt(upset + np.median(upset) + 1e-12)
    steady = np.minimum(size[core] / usual, 1) ** 2
    levels = np.log(size[core])
    levels -= Polynomial.fit(points[core], levels, 2, w=weights)(points[core])
    noise, bend = np.median((levels * steady) ** 2), np.zeros(len(errors))
    for degree in (0, *_DEGREES):
        if 0 < degree < len(errors) // 8:
            bend = Legendre.fit(points[core], errors, degree, w=weights)(points[core])
        if np.median(((errors - bend) * steady) ** 2) < _CALM * noise:
            return np.asarray(curve(points) + np.interp(points, points[core], bend))
    if np.median((errors * steady) ** 2) < _WAVERING * noise:
        return np.asarray(curve(points))
    return np.asarray(curve(points) + np.interp(points, points[core], errors))


def _angles(baseband: Complexes) -> Floats:
    """Return the unwrapped phase. Where one parabola fits it, a loud crossing partial cannot add a turn."""
    turns, size = baseband / (np.abs(baseband) + TINY), 8 * fft.next_fast_len(len(baseband))
    points = np.arange(len(baseband))
    bends = np.linspace(-12, 12, 25)[:, None] * (2 * points / len(points) - 1) ** 2
    sums = fft.fft(turns * np.exp(-1j * bends), size)
    bend, shift = np.unravel_index(int(np.argmax(np.abs(sums))), sums.shape)
    if abs(sums[bend, shift]) < 0.7 * len(points):
        return np.unwrap(np.angle(baseband))
    guide = bends[bend] + 2 * np.pi * fft.fftfreq(size)[shift] * points + np.angle(sums[bend, shift])
    return np.asarray(guide + np.angle(baseband * np.exp(-1j * guide)))


def _believable(values: Floats, noise: Floats, scales: list[float], belief: Floats) -> Iterator[Floats]:
    """Yield `values` from coarse to fine, keeping at each scale what stands above `noise` there."""
    smoothed = [
        np.array([values, noise]),
        *(gaussian_blur(np.array([values, noise]), scale) for scale in scales),
    ]
    total = smoothed[-1][0]
    for index in reversed(range(len(scales))):
        detail, doubt = smoothed[index] - smoothed[index + 1]
        strength = gaussian_blur(detail**2, scales[index])
        doubt = gaussian_blur(doubt**2, 3 * scales[index])
        total = total + detail * np.clip(1 - (belief * doubt / np.maximum(strength, TINY)) ** 2, 0, 1)
        yield total
