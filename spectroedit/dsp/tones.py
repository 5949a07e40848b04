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
from spectroedit.dsp.windows import closed, gaussian_blur, moving_mean
from spectroedit.model.arrays import Complexes, Floats, Ints, runs

_LOBE = 2  # bins on each side of a tone's peak
_FADED = 0.02  # of the peak's power: where a track ends
_LEAST_SECONDS = 0.04
_PROMINENCE = 10.0  # over the expected power
_MAX_TONES = 8
_EXPLAINED = 0.3  # of the excess, for a straight track in a narrow mark to count as a tone
_WHOLLY_EXPLAINED = 0.9  # for any other
_TALL_HZ = 1200
_COMPARABLE = 0.3  # in energy, to the strongest
_ENVELOPE_RATE = 1500
_SCALES_SECONDS = (0.0007, 0.0015, 0.003, 0.006, 0.012, 0.024, 0.048)
# How far a detail must stand above the noise, in power: where a tone starts or stops, and elsewhere.
_BELIEF_AT_ENDS = 2.0
_BELIEF = 10.0

_END_SECONDS = 0.015
_WAVERING = 12.0  # times the fluctuation in level, for one in phase to be the tone's own


@dataclass(frozen=True, eq=False)
class Track:
    first: int  # frame
    bins: Floats  # one for each frame from there, fractional
    powers: Floats
    straight: bool  # of one pitch, or swept evenly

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
        path = np.array([*before[::-1], peak_bin, *after])
        bins, frames, straight = _straightened(
            excess, levels, path, peak_frame - len(before) + np.arange(len(path))
        )
        lobes = np.clip(bins + np.arange(-_LOBE, _LOBE + 1)[:, None], 0, len(excess) - 1)
        track = Track(
            int(frames[0]), _refined(levels, bins, frames), excess[lobes, frames].sum(axis=0), straight
        )
        prominent = np.median(excess[bins, frames] / scene.expected[bins, frames]) > _PROMINENCE
        excess[lobes, frames] = 0
        # Within a lobe of 0 Hz, a thump and a tone look alike.
        resolved = len(bins) >= least and np.median(track.bins) > _LOBE
        if resolved and (not tracks or (prominent and _belongs(track, tracks[0]))):
            tracks.append(track)
        elif not tracks:
            break
    # A mark much taller than its tones says that there is more to remove.
    tall = scene.marked.sum(axis=0).max() * scene.rate / scene.stft.size > _TALL_HZ
    needed = _EXPLAINED if not tall and tracks and tracks[0].straight else _WHOLLY_EXPLAINED
    return tracks if sum(track.energy for track in tracks) > needed * total else []


def _follow(excess: Floats, start: int, frame: int, step: int) -> list[int]:
    least, bins, here = _FADED * excess[start, frame], [], start
    while 0 <= (frame := frame + step) < excess.shape[1]:
        low = max(here - _LOBE - 1, 0)
        here = low + int(np.argmax(excess[low : here + _LOBE + 2, frame]))
        if excess[here, frame] < least:
            break
        bins.append(here)
    return bins


def _straightened(excess: Floats, levels: Floats, bins: Ints, frames: Ints) -> tuple[Ints, Ints, bool]:
    """Return the straight line that a track follows, if any: a partial that crosses it can lead it astray."""
    apart = max(len(bins) // 8, 4)
    if len(bins) <= apart:
        return bins, frames, False
    exact, every = _refined(levels, bins, frames), np.arange(excess.shape[1])
    slopes = (exact[apart:] - exact[:-apart]) / apart
    courses = exact[:-apart, None] + slopes[:, None] * (every - frames[:-apart, None])
    lines = np.clip(np.round(courses), 0, len(excess) - 1).astype(int)
    ceiling = np.median(excess[bins, frames])
    along = np.minimum(excess[lines, every], ceiling)
    best = int(np.argmax(np.sqrt(along).sum(axis=1)))
    heard = runs(closed(along[best] > _FADED * ceiling, 3))
    first, stop = heard[np.argmax(heard[:, 1] - heard[:, 0])] if len(heard) else (0, 0)
    if (
        np.sqrt(along[best, first:stop]).sum()
        < 0.85 * np.sqrt(np.minimum(excess[bins, frames], ceiling)).sum()
    ):
        return bins, frames, False
    return lines[best, first:stop], every[first:stop], True


def _refined(levels: Floats, bins: Ints, frames: Ints) -> Floats:
    below, centre, above = (levels[np.clip(bins + shift, 0, len(levels) - 1), frames] for shift in (-1, 0, 1))
    shifts = np.clip((above - below) / np.maximum(2 * (2 * centre - above - below), 1e-6), -1, 1)
    return np.asarray(np.clip(bins + shifts, 0, len(levels) - 1))


def _belongs(track: Track, strongest: Track) -> bool:
    """A harmonic starts and stops with its fundamental. A weak track that does not is a note of the music."""
    together = abs(track.first - strongest.first) <= 1 and abs(track.stop - strongest.stop) <= 1
    side_lobe = abs(np.median(track.bins) - np.median(strongest.bins)) < 4 * _LOBE
    return (together and not side_lobe) or track.energy > _COMPARABLE * strongest.energy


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
    # In cycles per point. The mirror image is twice as far.
    lowest = float(track.bins.min()) / stft.size * step
    for _ in range(2):
        phase += np.interp(samples, points, _phase_error(_baseband(stretch, phase, count, lowest), scales))
    baseband, carrier = _baseband(stretch, phase, count, lowest), np.cos(phase)
    # The envelope must end at zero, or the subtraction would leave a step.
    ends = np.minimum(np.minimum(points, points[::-1]) / (stft.hop + 1), 1)
    loud = np.flatnonzero(gaussian_blur(baseband.real, scales[2]) >= 0.5 * np.quantile(baseband.real, 0.7))
    distance = np.abs(points[:, None] - points[loud[[0, -1]] if loud.size else [0]]).min(axis=1)
    belief = np.where(distance < _END_SECONDS * scene.rate, _BELIEF_AT_ENDS, _BELIEF)
    for envelope in _believable(baseband.real, baseband.imag, scales, belief):
        tone = np.zeros(len(signal))
        tone[start : start + len(samples)] = np.interp(samples, points, envelope * ends) * carrier
        yield tone


def _frequency(track: Track, centres: Ints, samples: Ints) -> Floats:
    """Return the track in bins at every sample."""
    weights = trust = np.minimum(track.powers / np.median(track.powers), 1) + 1e-6
    for _ in range(4):
        line = Polynomial.fit(centres, track.bins, 1, w=weights)
        errors = track.bins - line(centres)
        weights = trust / np.sqrt(errors**2 + 0.05**2)
    if track.straight and np.median(np.abs(errors)) < 0.2:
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
    if np.median((errors * steady) ** 2) < _WAVERING * np.median((levels * steady) ** 2):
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
