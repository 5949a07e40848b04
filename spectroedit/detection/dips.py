"""Finds tape dips: the level sags for a moment, most in the treble, and the same sound carries on.

The gap between two notes or syllables sags too, but what follows it differs from what went before.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from spectroedit.detection.excerpt import (
    Excerpt,
    Finding,
    ambient_level,
    around,
    confidence,
    decibels,
    peaks,
    power_frames,
)
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Bools, Floats, Ints
from spectroedit.model.settings import Damage

REACH_SECONDS = 2.2

_FRAME_SECONDS = 0.0058
_BAND_EDGES = np.array([100, 700, 1500, 2500, 4000, 6000, 9000, 13000])
_HALF_WIDTHS_SECONDS = (0.006, 0.009, 0.014, 0.024, 0.04, 0.06)
_FLANK_SECONDS = 0.014
_ROUGHNESS_SECONDS = 0.17
_PARTIALS_SECONDS = 0.046
_PARTIALS_HERTZ = (100, 5000)
_ENVELOPE_BINS = 21
_CANDIDATE_DEPTH = 2.0  # dB
_LEAKAGE = 1e-7  # of the whole frame; a fainter bin tells nothing
_FLANK_BULGE = 4.0  # dB
_WIDTH_COST = 25.0  # dB for each second, so that the narrowest width that fits wins
_LOUDNESS = -20.0  # dB, of the sound beside the dip against the programme

# Rounded weights of a logistic regression of dips against the natural sags of clean recordings.
_WEIGHTS = {"depth": 4.0, "bass": 1.0, "width": -1.5, "change": -3.0, "roughness": -3.0, "partials": 8.5}
_BIAS = -5.0
_LEAST_DEPTH = 3.0  # dB, however steady the sound around it
_LEAST_SCORE = -3.5  # below it lie the sags of any music

# A tremolo, or the waveform of a low note, sags at regular intervals.
_PERIOD_SECONDS = (0.012, 0.3)
_PITCH_PERIOD_SECONDS = (0.008, 0.02)  # this close, one sag as deep is enough
_RECURRENCE = 0.75
_RECURRENCE_COST = 4.0

# A damaged stretch of tape has dips in company.
_COMPANY_SECONDS = 1.0
_COMPANION_SCORE = -2.0
_COMPANY_BONUS = (0.0, 0.0, 1.0, 2.0, 2.5)
_CONFIDENCE_SCALE = 2.5


def find_dips(excerpt: Excerpt) -> list[Finding]:
    excerpt = excerpt.audible
    size = excerpt.frame_size(_FRAME_SECONDS)
    hop = size // 2
    aligned = excerpt.on_grid(hop)
    step = hop / aligned.rate
    # Differencing keeps the bass from leaking over the treble in so short a frame.
    powers = power_frames(
        replace(aligned, samples=np.diff(aligned.samples, prepend=np.float32(0))), size, hop
    )
    total = powers.sum(axis=1)
    powers += _LEAKAGE * ndimage.maximum_filter1d(total, 2 * round(_FLANK_SECONDS / step) + 1)[:, None]
    bands = _band_levels(powers, aligned.rate)
    treble = bands[:, 1:].mean(axis=1)
    places, halves, recurrence = _sags(treble, step)

    evidence = _evidence(bands, treble, places, halves, step)
    evidence["partials"] = _shared_partials(aligned, (places + 1) * hop, halves * hop)
    scores = _BIAS + sum(weight * evidence[name] for name, weight in _WEIGHTS.items())
    beside = np.minimum(
        *(around(total, places + side * (halves + 2), -2, 3).mean(axis=1) for side in (-1, 1))
    )
    scores += np.minimum(decibels(beside) - ambient_level(total, places, round(0.4 / step)) - _LOUDNESS, 0)
    scores = np.where(recurrence > _RECURRENCE, np.minimum(scores, 0) - _RECURRENCE_COST, scores)
    scores += _company(places, scores > _COMPANION_SCORE, round(_COMPANY_SECONDS / step))
    scores = np.minimum(scores, 2 * (np.exp(evidence["depth"]) - _LEAST_DEPTH))
    places, halves, scores = (each[scores > _LEAST_SCORE] for each in (places, halves, scores))
    return [
        Finding(
            Damage.DIP, aligned.time((place - half) * hop), aligned.time((place + half + 1) * hop), sureness
        )
        for place, half, sureness in zip(
            places, halves, confidence(scores, _CONFIDENCE_SCALE).tolist(), strict=True
        )
    ]


def _band_levels(powers: Floats, rate: float) -> Floats:
    """Average decibels rather than powers, so that one beating partial cannot pass for a whole band."""
    frequencies = np.linspace(0, rate / 2, powers.shape[1])
    edges = np.searchsorted(frequencies, _BAND_EDGES * min(1, rate / 16_000))
    edges = np.unique(edges)
    levels = decibels(powers[:, : edges[-1]] + np.roll(powers[:, : edges[-1]], 1, axis=0))
    return np.asarray(np.add.reduceat(levels, edges[:-1], axis=1) / np.diff(edges))


def _sags(level: Floats, step: float) -> tuple[Ints, Ints, Floats]:
    """Return the frames where the level lies below both flanks, their half widths and their recurrence."""
    flank = round(_FLANK_SECONDS / step) | 1
    smooth = ndimage.uniform_filter1d(level, flank)
    halves = np.array([max(1, round(seconds / step)) for seconds in _HALF_WIDTHS_SECONDS])
    depths = []
    for half in halves:
        before, after = (np.roll(smooth, side * (half + flank // 2)) for side in (1, -1))
        bottom = ndimage.uniform_filter1d(level, half * 3 // 4 | 1)
        depths.append(
            np.minimum(before, after) - np.abs(before - after) / 4 - bottom - _WIDTH_COST * half * step
        )
    # Rounding keeps the running sums' last bits, which depend on where they began, from breaking ties.
    table = np.round(depths, 4)
    places = peaks(table.max(axis=0), flank - 1, _CANDIDATE_DEPTH)
    widths = table[:, places].argmax(axis=0)
    return places, halves[widths], _recurrence(table, widths, places, step)


def _recurrence(depths: Floats, widths: Ints, places: Ints, step: float) -> Floats:
    """Return the share of each sag's depth that a whole train of evenly spaced sags reaches."""
    crests = ndimage.maximum_filter1d(depths, 3)

    def best_train(multiples: tuple[int, ...], seconds: tuple[float, float]) -> Floats:
        periods = np.arange(seconds[0] / step, seconds[1] / step, 0.5)
        frames = places[:, None, None] + np.rint(np.outer(multiples, periods)).astype(int)
        members = crests[widths[:, None, None], frames.clip(0, depths.shape[1] - 1)]
        return np.asarray(members.min(axis=1).max(axis=1))

    trains = [
        best_train(multiples, _PERIOD_SECONDS) for multiples in ((-2, -1, 1, 2), (1, 2, 3), (-3, -2, -1))
    ]
    # Only the narrowest sags are over within a pitch period.
    trains += [best_train((side,), _PITCH_PERIOD_SECONDS) * (widths == 0) for side in (-1, 1)]
    return np.asarray(np.max(trains, axis=0) / depths[widths, places])


def _evidence(bands: Floats, treble: Floats, places: Ints, halves: Ints, step: float) -> dict[str, Floats]:
    """Return the logarithms of measures in dB or ms, each held within the range where it means something."""
    flank = round(_FLANK_SECONDS / step) | 1
    before, after = (_flank_levels(bands, places + side * halves, side * flank) for side in (-1, 1))
    sums, core = np.cumsum(bands, axis=0), halves * 3 // 8
    bottom = sums.take(places + core, axis=0, mode="clip") - sums.take(places - core - 1, axis=0, mode="clip")
    bottom /= 2 * core[:, None] + 1
    reach = round(_ROUGHNESS_SECONDS / step)
    jitter = np.median(np.abs(np.diff(around(treble, places, -reach, reach)[:, ::2], 2)), axis=1)
    return {
        "depth": np.log(np.clip((np.minimum(before, after) - bottom)[:, 1:].mean(axis=1), 0.3, 30)),
        "bass": np.log(np.clip(((before + after) / 2 - bottom)[:, 0] + 1, 0.3, 15)),
        "width": np.log(1000 * step * halves),
        "change": np.log(np.maximum(np.abs(before - after).mean(axis=1), 1) + 1),
        "roughness": np.log(np.maximum(jitter, 1) + 0.5),
    }


def _flank_levels(bands: Floats, edges: Ints, extent: int) -> Floats:
    """Return the level beyond each edge. A click there must not make what lies beside it look low."""
    frames = (
        around(bands, edges, 1, 2 * extent + 1)
        if extent > 0
        else around(bands, edges, 2 * extent, 0)[:, ::-1]
    )
    near, far = frames[:, : abs(extent)].mean(axis=1), frames[:, abs(extent) :].mean(axis=1)
    return np.asarray(np.minimum(near, far + _FLANK_BULGE))


def _shared_partials(excerpt: Excerpt, centres: Ints, halves: Ints) -> Floats:
    """Return the correlation between the fine structure of the spectra before and after each sag."""
    size = excerpt.frame_size(_PARTIALS_SECONDS)
    low, high = (round(min(hertz / excerpt.rate, 0.45) * size) for hertz in _PARTIALS_HERTZ)
    shapes = []
    for firsts in (centres - halves - size, centres + halves):
        levels = decibels(np.square(np.abs(fft.rfft(around(excerpt.samples, firsts, 0, size) * hann(size)))))
        shape = levels[:, low:high] - ndimage.uniform_filter1d(levels[:, low:high], _ENVELOPE_BINS)
        shapes.append(shape / (np.linalg.norm(shape, axis=1, keepdims=True) + 1e-6))
    return np.minimum(np.sum(shapes[0] * shapes[1], axis=1), 0.8)


def _company(places: Ints, plausible: Bools, reach: int) -> Floats:
    others = places[plausible]
    counts = np.searchsorted(others, places + reach) - np.searchsorted(others, places - reach) - plausible
    return np.asarray(np.take(_COMPANY_BONUS, counts, mode="clip"))
