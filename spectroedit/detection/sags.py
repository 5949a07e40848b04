"""Finds and measures the moments at which the treble sags, whether by damage or by nature."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from spectroedit.detection.excerpt import Excerpt, ambient_level, around, decibels, peaks, power_frames
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats

_FRAME_SECONDS = 0.0058
_LONG_FRAME_SECONDS = 0.023
_BAND_EDGES = np.array([100, 700, 1500, 2500, 4000, 6000, 9000, 13000])  # the first band is the bass
_LEAST_RATE = 16_000  # below it the bands move down with the rate
_LEAKAGE = 1e-7  # of the whole frame; a fainter bin tells nothing
_HALF_WIDTHS_SECONDS = (0.006, 0.009, 0.014, 0.024, 0.04, 0.06)
_FLANK_SECONDS = 0.014
_LEAST_DEPTH = 2.0  # dB
_FLANK_BULGE = 4.0  # dB
_WIDTH_COST = 25.0  # dB for each second, so that the narrowest width that fits wins
_ROUGHNESS_SECONDS = 0.17
_AMBIENT_SECONDS = 0.4
_PERIOD_SECONDS = (0.012, 0.3)
_PARTIALS_SECONDS = 0.046
_PARTIALS_HERTZ = (100, 5000)
_ENVELOPE_BINS = 21


class Sags:
    """Every array has an entry for each sag, in order of time. Levels are in dB."""

    def __init__(self, excerpt: Excerpt) -> None:
        size = excerpt.frame_size(_FRAME_SECONDS)
        self._hop = size // 2
        self._excerpt = excerpt.on_grid(self._hop)
        self.step = self._hop / excerpt.rate  # seconds from one frame to the next
        self._flank = self._frames(_FLANK_SECONDS) | 1
        # Differencing keeps the bass from leaking over the treble in so short a frame.
        self._slopes = np.diff(self._excerpt.samples, prepend=np.float32(0))
        self._total, self._bands = self._levels(size)
        self._treble = self._bands[:, 1:].mean(axis=1)

        halves = np.array([self._frames(seconds) for seconds in _HALF_WIDTHS_SECONDS])
        # Rounding keeps the running sums' last bits, which depend on where they began, from breaking ties.
        self._depths = np.round([self._depth_curve(half) for half in halves], 4)
        self.places = peaks(self._depths.max(axis=0), self._flank - 1, _LEAST_DEPTH)
        self._widths = self._depths[:, self.places].argmax(axis=0)
        self.halves = halves[self._widths]

    def _frames(self, seconds: float) -> int:
        return max(1, round(seconds / self.step))

    def _levels(self, size: int) -> tuple[Floats, Floats]:
        powers = power_frames(replace(self._excerpt, samples=self._slopes), size, self._hop)
        total = powers.sum(axis=1)
        powers += _LEAKAGE * ndimage.maximum_filter1d(total, 2 * self._flank + 1)[:, None]
        return total, self._in_bands(powers + np.roll(powers, 1, axis=0))

    def _in_bands(self, powers: Floats) -> Floats:
        rate = self._excerpt.rate
        frequencies = np.linspace(0, rate / 2, powers.shape[1])
        edges = np.unique(np.searchsorted(frequencies, _BAND_EDGES * min(1, rate / _LEAST_RATE)))
        # Averaging decibels, not powers, keeps one beating partial from passing for a whole band.
        levels = decibels(powers[:, : edges[-1]])
        return np.asarray(np.add.reduceat(levels, edges[:-1], axis=1) / np.diff(edges))

    def _depth_curve(self, half: int) -> Floats:
        smooth = ndimage.uniform_filter1d(self._treble, self._flank)
        before, after = (np.roll(smooth, side * (half + self._flank // 2)) for side in (1, -1))
        bottom = ndimage.uniform_filter1d(self._treble, half * 3 // 4 | 1)
        lopsided = np.abs(before - after) / 4
        return np.asarray(np.minimum(before, after) - bottom - lopsided - _WIDTH_COST * half * self.step)

    def _outwards(self, values: Floats, count: int) -> tuple[Floats, Floats]:
        """Return the `count` frames before each sag and after it, both from the nearest."""
        before = around(values, self.places - self.halves, -count, 0)[:, ::-1]
        return before, around(values, self.places + self.halves, 1, count + 1)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the starts and the ends, in seconds."""
        frames = self._excerpt.origin // self._hop + self.places
        return (frames - self.halves) * self.step, (frames + self.halves + 1) * self.step

    def band_levels(self) -> tuple[Floats, Floats, Floats]:
        """Return sags by bands: before each, at its bottom, and after it."""
        # A click on a flank must not make what lies beside it look low, so the frames beyond have a say.
        before, after = (
            np.minimum(side[:, : self._flank].mean(1), side[:, self._flank :].mean(1) + _FLANK_BULGE)
            for side in self._outwards(self._bands, 2 * self._flank)
        )
        sums, core = np.cumsum(self._bands, axis=0), self.halves * 3 // 8
        first, last = (sums.take(self.places + end, axis=0, mode="clip") for end in (-core - 1, core))
        return before, (last - first) / (2 * core[:, None] + 1), after

    def energy_depth(self) -> Floats:
        """Return each sag's depth again, from frames long enough to hold a few pulses of a low note.

        Short frames drift in and out of step with such pulses, which looks like a sag but loses no energy.
        """
        size = self._excerpt.frame_size(_LONG_FRAME_SECONDS)
        beside = self.halves * self._hop + size // 2
        powers = []
        for offset in (-beside, 0, beside):
            firsts = self.places * self._hop + self._hop // 2 + offset - size // 2
            frames = around(self._slopes, firsts, 0, size) * hann(size).astype(np.float32)
            powers.append(np.square(np.abs(fft.rfft(frames))))
        before, bottom, after = (self._in_bands(each)[:, 1:].mean(axis=1) for each in powers)
        return np.asarray(np.minimum(before, after) - bottom)

    def steepest_edges(self) -> tuple[Floats, Floats]:
        """Return the steepest fall of the treble into each sag, and the steepest rise out of it."""
        steps = np.roll(self._treble, -1) - np.roll(self._treble, 1)
        offsets = np.arange(self._frames(max(_HALF_WIDTHS_SECONDS)) + self._flank)
        inside = offsets <= self.halves[:, None] + self._flank // 2
        fall, rise = (
            (side * steps.take(self.places[:, None] + side * offsets, mode="clip") * inside).max(axis=1)
            for side in (-1, 1)
        )
        return np.maximum(fall, 0), np.maximum(rise, 0)

    def loudness(self) -> Floats:
        """Return the level of the quieter flank against the programme."""
        flank = np.minimum(*(side.mean(axis=1) for side in self._outwards(self._total, self._flank)))
        return decibels(flank) - ambient_level(self._total, self.places, self._frames(_AMBIENT_SECONDS))

    def roughness(self) -> Floats:
        """Return how much the treble usually jitters nearby."""
        reach = self._frames(_ROUGHNESS_SECONDS)
        nearby = around(self._treble, self.places, -reach, reach)[:, ::2]
        return np.asarray(np.median(np.abs(np.diff(nearby, 2)), axis=1))

    def recurrence(self) -> Floats:
        """Return the share of each sag's depth that a whole train of evenly spaced sags reaches."""
        crests = ndimage.maximum_filter1d(self._depths, 3)
        periods = np.arange(_PERIOD_SECONDS[0] / self.step, _PERIOD_SECONDS[1] / self.step, 0.5)
        trains = []
        for multiples in ((-2, -1, 1, 2), (1, 2, 3), (-3, -2, -1)):
            frames = self.places[:, None, None] + np.rint(np.outer(multiples, periods)).astype(int)
            members = crests[self._widths[:, None, None], frames.clip(0, crests.shape[1] - 1)]
            trains.append(members.min(axis=1).max(axis=1))
        return np.asarray(np.max(trains, axis=0) / self._depths[self._widths, self.places])

    def ripple(self) -> Floats:
        """Return the share of each sag's depth by which the level falls again on both sides of it."""
        sides = self._outwards(self._treble, self._frames(_PERIOD_SECONDS[0]))
        trough = np.maximum(*(side.min(axis=1) for side in sides))
        crest = np.minimum(*(side.max(axis=1) for side in sides))
        return np.asarray((crest - trough) / np.maximum(crest - self._treble[self.places], _LEAST_DEPTH))

    def shared_partials(self) -> Floats:
        """Return the correlation between the fine structure of the spectra before and after each sag."""
        size = self._excerpt.frame_size(_PARTIALS_SECONDS)
        low, high = (round(min(hertz / self._excerpt.rate, 0.45) * size) for hertz in _PARTIALS_HERTZ)
        centres, halves = (self.places + 1) * self._hop, self.halves * self._hop
        shapes = []
        for firsts in (centres - halves - size, centres + halves):
            spectra = fft.rfft(around(self._excerpt.samples, firsts, 0, size) * hann(size))[:, low:high]
            levels = decibels(np.square(np.abs(spectra)))
            shape = levels - ndimage.uniform_filter1d(levels, _ENVELOPE_BINS)
            shapes.append(shape / (np.linalg.norm(shape, axis=1, keepdims=True) + 1e-6))
        return np.asarray(np.sum(shapes[0] * shapes[1], axis=1))
