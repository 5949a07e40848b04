"""Learns the spectrum of a steady noise from the moments in which a band holds nothing else."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spectroedit.dsp.stft import Stft, frame_spectra, hann
from spectroedit.dsp.windows import moving_mean, window_size
from spectroedit.model.arrays import Floats, Ints

_WINDOW_SECONDS = 0.046
_PATCH_FRAMES = 12  # half a window apart
_NARROWEST = 10  # bins
_BAND_RATIO = 1.2
_NOISE_SPREAD = 2.507  # dB by which the mean power of a noise's cells exceeds their geometric mean
_CELL_DEVIATION = 7.0  # dB, of a cell's level, with allowance for its likeness to its neighbours
_UNEVENNESS = 0.4  # dB, of a real noise
_DEVIATIONS = 3.0
_STRAYS = 0.01  # the share of patches that may lie below the noise, as in a fade
_PAUSE_BANDS = 0.9
_PAUSE_PATCHES = 3  # fewer may be a soft moment of the music
_AT_FLOOR = 0.3  # of the time, for a band that never pauses with the others
_TREBLE = 0.15  # of the rate
_BASS_HZ = 2000
_BASS_SLOPE = 6.0  # dB an octave; what rises faster is no hiss
_SILENCE = 1e-24
_COURSE_FRAMES = 5
_COURSE_SLACK = 1.5  # the lower quartile of the bands lies a little under the noise
_FIT_DB = 3.0


@dataclass(frozen=True, eq=False)
class Noise:
    hertz: Floats
    levels: Floats  # dB: the power of a white noise that is as dense

    def density(self, hertz: Floats) -> Floats:
        return np.asarray(10 ** (np.interp(hertz, self.hertz, self.levels) / 10))

    def power(self, low: float, high: float, rate: float) -> float:
        hertz = np.linspace(0, rate / 2, 1024)
        return float(np.mean(self.density(hertz) * ((hertz >= low) & (hertz <= high))))


def cell_powers(signal: Floats, rate: float) -> Floats:
    """Return frames by bins, without the frames of digital silence. A white noise's cells have its power."""
    size = window_size(_WINDOW_SECONDS, rate)
    if len(signal) < size:
        return np.empty((0, size // 2 + 1), np.float32)
    window = hann(size)
    cells = frame_spectra(signal.astype(np.float32), size, size // 2, window / np.sqrt(window @ window))
    powers: Floats = cells.real**2 + cells.imag**2
    return powers[powers.any(axis=1)] + _SILENCE


def floor_drop_db(before: Floats, after: Floats, rate: float) -> float | None:
    """Return how far the quiet moments fell, in the bins that lost most. None for too short a sound."""
    size = window_size(_WINDOW_SECONDS, rate)
    if len(before) < size:
        return None
    old, new = (
        np.abs(frame_spectra(each.astype(np.float32), size, size, hann(size))) ** 2
        for each in (before, after)
    )
    old, new = (np.sort(each, axis=0)[len(each) // 4].astype(float) + _SILENCE for each in (old, new))
    return float(np.average(10 * np.log10(old / new), weights=np.maximum(old - new, _SILENCE)))


def noise_course(signal: Floats, noise: Noise, rate: float) -> tuple[Floats, Floats]:
    """Return times, and the share of its power that a noise can have at each: less in a fade or a leader."""
    size = window_size(_WINDOW_SECONDS, rate)
    stft, edges = Stft(size, 2), _edges(size // 2 + 1)
    expected = noise.density(stft.frequencies(rate)) * (stft.window @ stft.window)
    power = np.abs(stft.forward(signal.astype(np.float32))) ** 2
    heard, usual = (np.add.reduceat(each, edges)[:-1] for each in (power, expected[:, None]))
    ratios = np.sort(moving_mean(heard / usual, _COURSE_FRAMES, axis=1), axis=0)[len(heard) // 4]
    return stft.times(len(ratios), rate), np.clip(_COURSE_SLACK * ratios, _SILENCE, 1)


def may_lie_under(noise: Noise, patches: Floats) -> bool:
    """Whether the sound stays above a noise from `hidden_noise`, in a third of its length at least."""
    floors = [np.quantile(part[..., 0], 0.1, axis=0) for part in np.array_split(patches, 3) if len(part)]
    return any(np.quantile(each - noise.levels, 0.2) > -_FIT_DB for each in floors)


def sampled_noise(powers: Floats, rate: float) -> Noise | None:
    """Take all of `powers` for noise."""
    if not len(powers):
        return None
    # A short sample needs more help from neighbouring bins.
    mean = moving_mean(powers.mean(axis=0), 1 + 200 // len(powers))
    return Noise(np.linspace(0, rate / 2, len(mean)), 10 * np.log10(np.maximum(mean, _SILENCE)))


def band_patches(powers: Floats) -> Floats:
    """Return patches by bands by two levels in dB, which agree for a noise: by mean and geometric mean."""
    edges = _edges(powers.shape[1])
    if len(powers) < _PATCH_FRAMES:
        return np.empty((0, len(edges) - 1, 2))
    bands = (np.add.reduceat(each[:, : edges[-1]], edges[:-1], axis=1) for each in (powers, np.log10(powers)))
    mean, logs = (
        sliding_window_view(each / np.diff(edges), _PATCH_FRAMES, axis=0).mean(axis=2) for each in bands
    )
    return np.stack([10 * np.log10(mean), 10 * logs + _NOISE_SPREAD], axis=2)[::2]


def hidden_noise(patches: Floats, rate: float) -> Noise | None:
    """Find the noise under a sound. Notes and attacks make a patch uneven; a noise is even, and a floor."""
    if not len(patches):
        return None
    size = window_size(_WINDOW_SECONDS, rate)
    edges, means, levels = _edges(size // 2 + 1), patches[..., 0], patches[..., 1]
    hertz, deviation = (
        (edges[:-1] + edges[1:] - 1) / 2 * rate / size,
        _CELL_DEVIATION / np.sqrt(np.diff(edges) * _PATCH_FRAMES),
    )
    even = means - levels < _UNEVENNESS + deviation
    lowest = np.quantile(levels, _STRAYS, axis=0)
    at_floor = even & (np.abs(levels - lowest) < _DEVIATIONS * (deviation + _UNEVENNESS))
    pauses = at_floor.mean(axis=1) >= _PAUSE_BANDS
    pauses &= pauses.sum() >= _PAUSE_PATCHES
    # Dense music can be as even and as steady as noise, but hardly in the top octaves.
    lasting = (at_floor.mean(axis=0) >= _AT_FLOOR) & (hertz > _TREBLE * rate)
    shown = at_floor & (pauses[:, None] | lasting)
    if not shown.any():
        return None
    floor, above = lowest.copy(), -np.inf
    for band in reversed(range(len(hertz))):
        if shown[:, band].any():
            paused = shown[:, band] & pauses
            floor[band] = np.median(means[paused if paused.any() else shown[:, band], band])
            if hertz[band] < _BASS_HZ:
                floor[band] = min(
                    floor[band],
                    above + _BASS_SLOPE * np.log2(hertz[min(band + 1, len(hertz) - 1)] / hertz[band]),
                )
        else:
            # Where the sound always covers it, the noise is taken to go on as it does above.
            floor[band] = min(lowest[band], above if np.isfinite(above) else np.median(means[shown]))
        above = floor[band]
    return Noise(hertz, floor)


def _edges(bins: int) -> Ints:
    edges = [2]
    while (edge := max(edges[-1] + _NARROWEST, round(edges[-1] * _BAND_RATIO))) < bins / _BAND_RATIO**0.5:
        edges.append(edge)
    return np.array([*edges, bins - 1])
