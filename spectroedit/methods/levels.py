"""How the level inside a mark compares with that around it."""

import numpy as np

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.windows import blur, moving_mean, window_size
from spectroedit.methods.excerpt import Excerpt, Span
from spectroedit.model.arrays import Floats

_BAND_EDGES_HZ = (400, 1000, 2000, 4000, 8000, 14_000)
_SIDE_SECONDS = 0.025
_TONE_WINDOW_SECONDS = 0.0232
_TONE_PROMINENCE = 4.0  # in power, over the same frequency outside the mark
_STEADY = 1.35  # in power, either way
_STEADY_SHARE = 0.8  # of a tone's frames


def loudness_of(excerpt: Excerpt, span: Span, skipped: list[Span]) -> float:
    """Return the power of the loud moments inside the mark over that of the loud moments around it."""
    power = np.sum(excerpt.samples**2, axis=0)
    power[excerpt.flags(skipped)] = 0
    power = moving_mean(power, round(0.01 * excerpt.rate))
    outside = ~excerpt.suspect & ~excerpt.flags([span])
    return float(np.quantile(power[excerpt.local(span)], 0.9) / (np.quantile(power[outside], 0.9) + 1e-20))


def depth_of(excerpt: Excerpt, span: Span) -> float:
    """Return the dB by which the mark's quietest moment lies below a line between its sides, over bands."""
    stft, inside = Stft(window_size(0.0058, excerpt.rate)), excerpt.local(span)
    power = _power(excerpt, stft)
    band = np.searchsorted(_BAND_EDGES_HZ, stft.frequencies(excerpt.rate))
    bands = np.array(
        [power[band == index].sum(axis=0) for index in range(1, len(_BAND_EDGES_HZ)) if index in band]
    )
    if not bands.size:
        return 0.0
    levels = 10 * np.log10(blur(bands, 1, axis=1) + 1e-7 * bands.mean() + 1e-30)
    centres = np.arange(levels.shape[1]) * stft.hop
    clean = moving_mean(excerpt.suspect.astype(float), stft.size).take(centres, mode="clip") == 0
    sides = [np.flatnonzero(clean & side) for side in (centres < inside.start, centres >= inside.stop)]
    count = max(round(_SIDE_SECONDS * excerpt.rate / stft.hop), 1)
    sides = [side for side in (sides[0][-count:], sides[1][:count]) if side.size]
    within = (centres >= inside.start) & (centres < inside.stop)
    if not sides or not within.any():
        return 0.0
    line = np.interp(
        centres, [centres[side].mean() for side in sides], [levels[:, side].mean() for side in sides]
    )
    below = moving_mean(line - levels.mean(axis=0), 3)[within]
    return float(below.max()) if below.max() > -below.min() else 0.0


def steady_tone(excerpt: Excerpt, span: Span) -> slice | None:
    """Return the excerpt's frames under a tone of one pitch and level that fills most of the mark, if any."""
    stft, inside = Stft(window_size(_TONE_WINDOW_SECONDS, excerpt.rate)), excerpt.local(span)
    power = _power(excerpt, stft)
    first, stop = inside.start // stft.hop, inside.stop // stft.hop + 1
    within = power[:, first:stop]
    outside = np.c_[power[:, : max(first - OVERLAP // 2, 0)], power[:, stop + OVERLAP // 2 :]]
    if not outside.size:
        return None
    levels = np.median(within, axis=1)
    excess = levels - _TONE_PROMINENCE * np.quantile(outside, 0.75, axis=1)
    pitch = int(np.argmax(excess))
    if excess[pitch] <= 0:
        return None
    course = within[pitch] / levels[pitch]
    heard = np.flatnonzero(course > 1 / _STEADY)
    course = course[heard[0] : heard[-1] + 1]
    if np.mean((course > 1 / _STEADY) & (course < _STEADY)) < _STEADY_SHARE:
        return None
    return slice((first + heard[0]) * stft.hop, (first + heard[-1]) * stft.hop)


def _power(excerpt: Excerpt, stft: Stft) -> Floats:
    """Return the power of each cell, over all the marked channels."""
    return np.asarray(np.sum([np.abs(stft.forward(signal)) ** 2 for signal in excerpt.samples], axis=0))
