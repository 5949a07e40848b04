"""Finds the spectral lines that keep their level through some seconds of sound, and their fundamental."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from spectroedit.dsp.narrow_bands import NarrowBands
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, faded, window_size
from spectroedit.model.arrays import Bools, Floats

LOWEST_HZ = 35.0  # closer harmonics would share a narrow band
_WINDOW_SECONDS = 0.093
_FLOOR_HZ, _FLOOR_BINS = 20.0, 24  # the least over which a line's surroundings are measured
_APART_HZ = 3.0
_LEAST_PROMINENCE = 25.0  # over the median; the highest of a noise's bins reaches 17
_MOST_LINES = 60  # of the most prominent, and as many of the loudest
_LEVEL_SECONDS = 0.2
_WAVER = 0.3  # of a line's usual amplitude
_FARTHEST = 25  # times a line's frequency: beyond, its error hides whether another is a harmonic
_TRY_COST = 3.0
_MOST_DIVISOR = 40


@dataclass(frozen=True, eq=False)
class Lines:
    hertz: Floats
    amplitudes: Floats
    steadiness: Floats  # the share of the time in which it could be heard, and had its usual level
    seconds: float

    def only(self, wanted: Bools) -> "Lines":
        return Lines(self.hertz[wanted], self.amplitudes[wanted], self.steadiness[wanted], self.seconds)


def find_lines(signal: Floats, rate: float, bands: Floats, absence: float, wobble: float) -> Lines:
    """Return the lines within the rows (low, high) of `bands`.

    They may be absent for a share of the time, and wobble by a share of their frequency.
    """
    hertz, seconds = _peaks(signal, rate, bands, absence), len(signal) / rate
    if not len(hertz):
        return Lines(hertz, hertz, hertz, seconds)
    narrow = NarrowBands(signal, rate)
    envelopes, sounding = narrow.envelopes(hertz), narrow.share(signal != 0) > 0.5
    if not sounding.any():
        return Lines(hertz[:0], hertz[:0], hertz[:0], seconds)
    power = narrow.power(envelopes)
    weights = sounding / (power + np.quantile(power[:, sounding], absence, axis=1, keepdims=True))
    spans = np.clip(1 / (4 * np.pi * wobble * hertz[:, None]), 0.03, _LEVEL_SECONDS)
    levels = np.abs(narrow.mean(envelopes, weights, np.minimum(spans, seconds / 10))[0])
    usual = np.quantile(levels, 0.5, axis=1, weights=weights, method="inverted_cdf")
    kept = np.abs(levels - usual[:, None]) < _WAVER * usual[:, None]
    return Lines(hertz, usual, np.average(kept, axis=1, weights=weights), seconds)


def within(hertz: Floats, bands: Floats) -> Bools:
    return np.asarray(((hertz[:, None] >= bands[:, 0]) & (hertz[:, None] <= bands[:, 1])).any(axis=1))


def _peaks(signal: Floats, rate: float, bands: Floats, absence: float) -> Floats:
    """Each band counts most while it is quiet, so that notes fade and what stays stands out."""
    stft, length = Stft(window_size(_WINDOW_SECONDS, rate)), len(signal)
    cells = stft.forward(signal.astype(np.float32))
    power = blur(blur(np.square(np.abs(cells)), 1), 1, axis=1)
    weights = 1 / (power + _quantiles(power, absence)[:, None] + 1e-20)
    quiet = stft.synthesise(cells * (weights / weights.mean(axis=1, keepdims=True)), length)
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = np.abs(fft.rfft(quiet * faded(length, length // 4).astype(np.float32), size)) ** 2 + 1e-30
    width = min(max(round(_FLOOR_HZ * size / rate), 2 * _FLOOR_BINS), len(spectrum))
    floors = _quantiles(spectrum[: len(spectrum) // width * width].reshape(-1, width), 0.5)
    highest = ndimage.maximum_filter1d(spectrum, 2 * max(round(_APART_HZ * size / rate), 8) + 1)
    bins = np.flatnonzero((spectrum == highest)[1:-1]) + 1
    prominence = spectrum[bins] / np.interp(bins, (np.arange(len(floors)) + 0.5) * width, floors)
    hertz = bins * rate / size
    wanted = (prominence > _LEAST_PROMINENCE) & (hertz >= LOWEST_HZ) & within(hertz, bands)
    bins = np.union1d(
        *(bins[wanted][np.argsort(-by[wanted])[:_MOST_LINES]] for by in (prominence, spectrum[bins]))
    )
    before, top, after = (np.log(spectrum[bins + side].astype(float)) for side in (-1, 0, 1))
    return np.asarray((bins + (after - before) / (2 * (2 * top - before - after) + 1e-12)) * rate / size)


def _quantiles(rows: Floats, share: float) -> Floats:
    """Sorting is several times quicker than `np.quantile`."""
    return np.sort(np.ascontiguousarray(rows))[:, round(share * (rows.shape[1] - 1))]


def fundamental_of(lines: Lines) -> tuple[float, Bools]:
    """Return the fundamental of the loudest line, and which lines are its harmonics.

    It is the one whose harmonics the other lines would least likely meet by chance.
    """
    loudest = int(lines.amplitudes.argmax())
    seed = lines.hertz[loudest]
    slack = (0.4 + 0.1 * lines.hertz / seed) / lines.seconds
    best = -np.inf, seed, lines.hertz == seed
    for divisor in range(1, int(np.clip(seed / LOWEST_HZ, 1, _MOST_DIVISOR)) + 1):
        pitch = seed / divisor
        numbers = np.maximum(np.round(lines.hertz / pitch), 1)
        members = (np.abs(lines.hertz - numbers * pitch) < slack) & (lines.hertz < _FARTHEST * seed)
        chances = np.minimum(2 * slack / pitch, 1)
        surprises = -np.log(chances) * (members - chances) * (lines.hertz < _FARTHEST * seed)
        # The seed line always fits, and a higher divisor fits more lines by chance, so both are discounted.
        surprise = surprises.sum() - surprises[loudest] - _TRY_COST * np.log(divisor)
        if surprise > best[0]:
            weights = (lines.amplitudes**2 * numbers)[members]
            best = surprise, weights @ lines.hertz[members] / (weights @ numbers[members]), members
    return float(best[1]), best[2]
