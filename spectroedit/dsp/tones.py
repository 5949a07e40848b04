"""Takes a beep, a whistle or a sweep out by subtraction, which leaves the programme under it whole.

Turned down to 0 Hz along its own phase, a tone is a real envelope. Whatever else is near it in frequency
falls equally on the real and the imaginary part, so the latter shows how much detail can be believed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from spectroedit.dsp.separation import TINY, Scene
from spectroedit.dsp.windows import gaussian_blur, moving_mean
from spectroedit.model.arrays import Complexes, Floats

_LOBE = 2  # bins on each side of a tone's peak
_FADED = 0.02  # of the peak's power: where a track ends
_LEAST_SECONDS = 0.04
_PROMINENCE = 10.0  # over the expected power
_MAX_TONES = 8
_EXPLAINED = 0.6  # of the excess, for a mark to count as tonal
_COMPARABLE = 0.3  # in energy, to the strongest
_ENVELOPE_RATE = 1500
_SCALES_SECONDS = (0.0007, 0.0015, 0.003, 0.006, 0.012, 0.024, 0.048)
_BELIEF = 5.0  # how far a detail must stand above the noise, in power


@dataclass(frozen=True, eq=False)
class Track:
    first: int  # frame
    bins: Floats  # one for each frame from there, fractional
    powers: Floats

    @property
    def stop(self) -> int:
        return self.first + len(self.bins)

    @property
    def energy(self) -> float:
        return float(self.powers.sum())


def find_tracks(scene: Scene) -> list[Track]:
    """Return the tones that the mark's excess consists of, or nothing if it is not tonal."""
    excess, levels = scene.excess(), np.log(scene.power + TINY)
    total, least = float(excess.sum()), max(_LEAST_SECONDS * scene.rate / scene.stft.hop, 5)
    tracks: list[Track] = []
    for _ in range(_MAX_TONES):
        peak_bin, peak_frame = map(int, np.unravel_index(int(np.argmax(excess)), excess.shape))
        if excess[peak_bin, peak_frame] <= TINY:
            break
        before, after = (_follow(excess, peak_bin, peak_frame, step) for step in (-1, 1))
        bins = np.array([*before[::-1], peak_bin, *after])
        frames = peak_frame - len(before) + np.arange(len(bins))
        lobes = np.clip(bins + np.arange(-_LOBE, _LOBE + 1)[:, None], 0, len(excess) - 1)
        track = Track(int(frames[0]), _refined(levels, bins, frames), excess[lobes, frames].sum(axis=0))
        prominent = np.median(excess[bins, frames] / scene.expected[bins, frames]) > _PROMINENCE
        excess[lobes, frames] = 0
        if len(bins) >= least and (not tracks or (prominent and _belongs(track, tracks[0]))):
            tracks.append(track)
        elif not tracks:
            break
    return tracks if sum(track.energy for track in tracks) > _EXPLAINED * total else []


def _follow(excess: Floats, start: int, frame: int, step: int) -> list[int]:
    least, bins, here = _FADED * excess[start, frame], [], start
    while 0 <= (frame := frame + step) < excess.shape[1]:
        low = max(here - _LOBE - 1, 0)
        here = low + int(np.argmax(excess[low : here + _LOBE + 2, frame]))
        if excess[here, frame] < least:
            break
        bins.append(here)
    return bins


def _refined(levels: Floats, bins: Floats, frames: Floats) -> Floats:
    below, centre, above = (levels[np.clip(bins + shift, 0, len(levels) - 1), frames] for shift in (-1, 0, 1))
    fractional: Floats = bins + np.clip(
        (above - below) / np.maximum(2 * (2 * centre - above - below), 1e-6), -1, 1
    )
    return fractional


def _belongs(track: Track, strongest: Track) -> bool:
    """A harmonic starts and stops with its fundamental. A weak track that does not is a note of the music."""
    together = abs(track.first - strongest.first) <= 1 and abs(track.stop - strongest.stop) <= 1
    return together or track.energy > _COMPARABLE * strongest.energy


def estimate_tone(signal: Floats, track: Track, scene: Scene) -> Iterator[Floats]:
    """Yield the tone along `track`, the same length as `signal`, with an ever finer envelope."""
    stft, step = scene.stft, max(scene.rate // _ENVELOPE_RATE, 1)
    start = max(track.first * stft.hop - stft.size, 0)
    count = (min(track.stop * stft.hop + stft.size, len(signal)) - start) // step
    samples, points = np.arange(count * step), np.arange(count) * step
    stretch = signal[start : start + len(samples)]
    centres = np.arange(track.first, track.stop) * stft.hop - start
    phase = 2 * np.pi * np.cumsum(_frequency(track, centres, samples)) / stft.size
    scales = [seconds * scene.rate / step for seconds in _SCALES_SECONDS]
    lowest = (
        float(track.bins.min()) / stft.size * step
    )  # in cycles per point: the mirror image is twice as far
    for _ in range(2):
        phase += np.interp(samples, points, _phase_error(_baseband(stretch, phase, count, lowest), scales))
    baseband, carrier = _baseband(stretch, phase, count, lowest), np.cos(phase)
    # The envelope must end at zero, or the subtraction would leave a step.
    ends = np.minimum(np.minimum(points, points[::-1]) / (stft.hop + 1), 1)
    for envelope in _believable(baseband.real, baseband.imag, scales):
        tone = np.zeros(len(signal))
        tone[start : start + len(samples)] = np.interp(samples, points, envelope * ends) * carrier
        yield tone


def _frequency(track: Track, centres: Floats, samples: Floats) -> Floats:
    """Return the track in bins at every sample: a straight line if that fits, or else the track itself."""
    weights = track.powers / track.powers.max()
    line = Polynomial.fit(centres, track.bins, 1, w=weights + 1e-6)
    errors = track.bins - line(centres)
    if np.average(errors**2, weights=weights**2) < 0.3**2:
        return np.asarray(line(samples))
    return np.asarray(line(samples) + np.interp(samples, centres, gaussian_blur(errors, 0.7)))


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
    angles = np.unwrap(np.angle(narrow[core]))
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
    *_, wobble = _believable(errors * steady, np.log(size[core] / usual) * steady, scales[2:])
    return np.asarray(curve(points) + np.interp(points, points[core], wobble))


def _believable(values: Floats, noise: Floats, scales: list[float]) -> Iterator[Floats]:
    """Yield `values` from coarse to fine, keeping at each scale what stands above the same scale of `noise`."""
    smoothed = [
        np.array([values, noise]),
        *(gaussian_blur(np.array([values, noise]), scale) for scale in scales),
    ]
    total = smoothed[-1][0]
    for index in reversed(range(len(scales))):
        detail, doubt = smoothed[index] - smoothed[index + 1]
        strength = gaussian_blur(detail**2, scales[index])
        doubt = gaussian_blur(doubt**2, 3 * scales[index])
        total = total + detail * np.clip(1 - (_BELIEF * doubt / np.maximum(strength, TINY)) ** 2, 0, 1)
        yield total
