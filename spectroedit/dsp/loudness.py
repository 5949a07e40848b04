"""Loudness and true peak by ITU-R BS.1770-4, and loudness range by EBU Tech 3342, a block at a time.

The K-weighting is pyloudnorm's. Its own meter needs all of the audio in memory, so the gating is done here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyloudnorm
import soxr
from scipy import ndimage, signal

from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import Floats, runs
from spectroedit.model.audio import Audio

PEAK_REACH = 256  # frames on each side of a true peak that shape it
_STEP_SECONDS = 0.1
_MOMENTARY_STEPS, _SHORT_TERM_STEPS = 4, 30
_OFFSET_DB, _ABSOLUTE_GATE_LUFS = -0.691, -70.0  # BS.1770, equations 2 and 6
_RELATIVE_GATE_LU, _RANGE_GATE_LU, _RANGE_QUANTILES = -10.0, -20.0, (0.10, 0.95)
_SHELF = (
    3.99984385397,
    0.7071752369554193,
    1681.9744509555319,
)  # dB, Q and hertz, for any rate (De Man, 2018)
_HIGH_PASS = (0.0, 0.5003270373253953, 38.13547087613982)
_OVERSAMPLING = 8  # the standard's 4 may read 0.5 dB low, and another meter would then find an over
_MOST_OVERSHOOT = 2.0  # of a true peak over the samples near it
_BLOCK_SAMPLES = 2**18


@dataclass(frozen=True)
class Levels:
    loudness: float  # LUFS; −inf for silence, or for less than 0.4 s
    range: float  # LU
    true_peak: float  # dBTP
    rms: float  # dBFS


def measure(audio: Audio, weights: Sequence[float], progress: Callable[[float], None]) -> Levels:
    """`weights` are those of the channels: 1 in front, 1.41 for a surround, and 0 for the LFE."""
    step, sections = round(_STEP_SECONDS * audio.rate), _k_weighting(audio.rate)
    size = max(_BLOCK_SAMPLES // audio.channels // step, 1) * step
    state, powers, peak, energy = np.zeros((len(sections), 2, audio.channels)), [], 0.0, 0.0
    for start in range(0, audio.frames, size):
        around = audio.read(start - PEAK_REACH, min(start + size, audio.frames) + PEAK_REACH)
        block = around[PEAK_REACH:-PEAK_REACH]
        peak = max(peak, float(np.abs(block).max()))
        peak = max(peak, float(true_peaks(around, peak)[PEAK_REACH:-PEAK_REACH].max()))
        energy += float(np.vdot(block, block))
        weighted, state = signal.sosfilt(sections, block, axis=0, zi=state)
        squares = weighted[: len(block) // step * step] ** 2 @ np.asarray(weights, float)
        powers.append(squares.reshape(-1, step).mean(axis=1))
        progress((start + len(block)) / audio.frames)
    steps = np.concatenate(powers)
    momentary = _gated(steps, _MOMENTARY_STEPS, _RELATIVE_GATE_LU)
    short_term = _gated(steps, _SHORT_TERM_STEPS, _RANGE_GATE_LU)
    low, high = np.quantile(short_term, _RANGE_QUANTILES) if len(short_term) else (1.0, 1.0)
    loudness = _OFFSET_DB + _decibels(float(momentary.mean()) if len(momentary) else 0)
    return Levels(
        loudness,
        _decibels(high / low),
        _decibels(peak**2),
        _decibels(energy / (audio.frames * audio.channels)),
    )


def true_peaks(block: Floats, least: float) -> Floats:
    """Return the highest magnitude of any channel from each frame to the next, exact above `least`."""
    peaks = np.abs(block).max(axis=1)
    near = ndimage.maximum_filter1d(peaks * _MOST_OVERSHOOT > least, 2 * PEAK_REACH + 1)
    for start, stop in runs(closed(near, 8 * PEAK_REACH)).tolist():
        between = soxr.resample(block[start:stop].astype(np.float32), 1, _OVERSAMPLING)
        highest = np.abs(between).reshape(stop - start, -1).max(axis=1)
        # The stretch's own ends ring, and lie too far from any high sample to matter.
        inner = slice(PEAK_REACH // 2 * (start > 0), stop - start - PEAK_REACH // 2 * (stop < len(block)))
        peaks[start:stop][inner] = np.maximum(peaks[start:stop][inner], highest[inner])
    return np.asarray(peaks)


def _k_weighting(rate: int) -> Floats:
    """Return second-order sections. Below 3.4 kHz there is no room for the shelf."""
    stages = [
        pyloudnorm.IIRfilter(*shape, rate, name)
        for shape, name in ((_SHELF, "high_shelf_DeMan"), (_HIGH_PASS, "high_pass_DeMan"))
        if 2 * shape[2] < rate
    ]
    return np.array([np.r_[each.b, each.a] for each in stages])


def _gated(powers: Floats, count: int, relative_lu: float) -> Floats:
    """Return the mean power of each `count` steps that passes both gates (BS.1770, equations 5 to 7)."""
    if len(powers) < count:
        return np.empty(0)
    blocks = np.convolve(powers, np.full(count, 1 / count), "valid")
    blocks = blocks[blocks > 10 ** ((_ABSOLUTE_GATE_LUFS - _OFFSET_DB) / 10)]
    return blocks[blocks > blocks.mean() * 10 ** (relative_lu / 10)] if len(blocks) else blocks


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf
