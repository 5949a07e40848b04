"""Finds the levels at which a waveform was cut, from the way its samples pile up under a ceiling."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from spectroedit.dsp.autoregression import autocorrelation, convolve, from_lags
from spectroedit.dsp.interpolation import interpolate
from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Bools, Floats, Ints, runs

_LOOSE_SECONDS = 0.12  # at each end of a stretch, where louder peaks may pass unclipped
_LOOSE_SHARE = 0.48
_SHORTEST = 16  # samples
_LOWEST = 0.15  # of the stretch's peak
_FINEST_STEP = 1e-5  # of the level
_LEAST_OVERLOAD = 0.01  # of the level; a limiter's peaks crowd as closely under their ceiling
_ENTRY_STEPS = 8  # a round top that rounding has flattened lingers within this many of its level

_BINS = 160
_HALF_WIDTHS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20])[:, None]  # of a pile, in bins
_PILED = 1.6  # samples in a band, for each in the band below it
_SHARPLY_PILED = 4.0  # round peaks reach 2.4 at most
_LEAST_SCORE = 2.0  # standard deviations
_DEVIATIONS = 4.0  # in a tolerance: one clipped sample taken as sound holds its whole peak down
_WIDEST = 0.2  # tolerance, of the level: a wider pile is the shape of a reed's or an organ's wave
_RINGING = 1.2  # times the highest overshoot that was seen
_NOTCH = 5  # samples
_OVERSHOOT = 1.5  # tolerances
_DOUBTFUL = 1 / 3  # the part of the tolerance, farthest from the level, over which trust fades

_CORNERS_HZ = np.geomspace(2.5, 56, 10)
_TILT_MARGIN = 1.2  # the best of many trials must win by more than chance would
_SURE_SCORE = 3.0
_PLAIN_SCORE = 6.0  # beyond what a limiter gives
_MEMORY_SECONDS = 0.05
_LEAD_MEMORIES = 6

_LOUDEST_SECONDS = 0.5
_NEAR_PEAK = 0.7

_TRIAL_SECONDS = 0.05
_TRIAL_ORDER = 24
_LEAST_RISE = 0.1  # tolerances


@dataclass(frozen=True)
class Tilt:
    """The droop that a high-pass filter gives to flat tops."""

    corner: float  # radians per sample
    memory: float  # samples; the true inverse never forgets, and would drift

    def undone(self, signal: Floats) -> Floats:
        decay = np.exp(-np.arange(round(_LEAD_MEMORIES * self.memory)) / self.memory)
        return signal + self.corner * convolve(signal, decay)[: len(signal)]


@dataclass(frozen=True)
class Levels:
    """Where a waveform was cut. A polarity that was not cut has an infinite level."""

    low: float
    high: float
    tolerance: float = 0.0  # how far short of its level a clipped sample may fall
    tilt: Tilt | None = None  # if there is one, the levels are those of the signal with it undone

    @property
    def exact(self) -> bool:
        return self.tolerance == 0

    @property
    def height(self) -> float:
        return min(-self.low, self.high)

    def clipped(self, signal: Floats) -> Bools:
        """Return the samples of the peaks that reach a level and do not pass it."""
        flags: Bools = self.cuts(signal) != 0
        return flags

    def cuts(self, signal: Floats) -> Floats:
        """Return how surely each sample was cut, up to 1 at the high level and down to −1 at the low."""
        if self.tilt:
            signal = self.tilt.undone(signal)
        return self._sureness(signal - self.high) - self._sureness(self.low - signal)

    def _sureness(self, beyond: Floats) -> Floats:
        near = beyond >= -self.tolerance
        sureness = near * 1.0 if self.exact else np.clip((1 + beyond / self.tolerance) / _DOUBTFUL, 0, 1)
        if not self.exact:  # one doubtful sample amid a plateau would leave a notch in its peak
            sureness = ndimage.grey_closing(sureness, _NOTCH)
            near = sureness > 0
        peaks = runs(near)
        for start, stop in peaks[np.maximum.reduceat(beyond, peaks[:, 0]) > _OVERSHOOT * self.tolerance]:
            sureness[start:stop] = 0
        return sureness


class _Pile(NamedTuple):
    score: float
    tops: Floats


def find_levels(signal: Floats, inside: slice, rate: float) -> Levels | None:
    """Return the levels of the plateaus in `signal[inside]`, whether flat, bent or tilted."""
    part = signal[inside]
    if len(part) < _SHORTEST or not part.any():
        return None
    levels = _flat_levels(part, rate) or _bent_levels(signal, inside, rate)
    return levels if levels and not _is_square(part, levels.clipped(signal)[inside]) else None


def find_exact_levels(signal: Floats, inside: slice, rate: float) -> Levels | None:
    """Return the levels only if the tops are exactly flat, which is cheap enough to ask of everything."""
    part = signal[inside]
    levels = _flat_levels(part, rate) if len(part) >= _SHORTEST else None
    return levels if levels and not _is_square(part, levels.clipped(part)) else None


def prevailing_levels(signal: Floats, rate: float) -> Levels | None:
    """Return the levels of some seconds of sound. Bent tops are sought where it is nearest its peak."""
    if levels := find_exact_levels(signal, slice(None), rate):
        return levels
    heights, length = np.abs(signal), min(round(_LOUDEST_SECONDS * rate), len(signal))
    totals = np.r_[0, np.cumsum(heights > _NEAR_PEAK * heights.max())]
    crowds = totals[length:] - totals[:-length]
    best = np.flatnonzero(crowds == crowds.max())
    start = int(best[len(best) // 2])
    lead = min(start, round(_LEAD_MEMORIES * _MEMORY_SECONDS * rate))
    levels = find_levels(signal[start - lead : start + length], slice(lead, None), rate)
    # Without a mark, a few peaks of equal height among taller ones are taken as coincidence.
    return (
        levels
        if levels and (levels.exact or levels.height > _NEAR_PEAK * heights.max() or levels.tilt)
        else None
    )


def _ceiling(side: Floats, rate: float) -> Floats:
    """Return the highest value met from the stretch's core out to each sample."""
    loose = max(int(min(_LOOSE_SECONDS * rate, _LOOSE_SHARE * len(side))), 1)
    ceiling: Floats = np.maximum(side, side[loose:-loose].max())
    ceiling[:loose] = np.maximum.accumulate(ceiling[:loose][::-1])[::-1]
    ceiling[-loose:] = np.maximum.accumulate(ceiling[-loose:])
    return ceiling


def _flat_levels(part: Floats, rate: float) -> Levels | None:
    steps = np.abs(np.diff(part))
    held = np.flatnonzero((steps[1:] == 0) & (steps[:-1] == 0))
    held = held[np.abs(part[held]) > _LOWEST * np.abs(part).max()]
    if not len(held):
        return None
    quantum = float(steps.min(initial=1, where=steps > 0))
    sides = -part, part
    found = [_flat_level(side, held, quantum, rate) for side in sides]
    level = min(found)
    if level == np.inf:
        return None
    # The other polarity may only have touched the level, which for integers is one step away.
    low, high = (
        own if own < np.inf else float(side.min(initial=np.inf, where=np.abs(side - level) <= quantum))
        for own, side in zip(found, sides, strict=True)
    )
    return Levels(-low, high)


def _flat_level(side: Floats, held: Ints, quantum: float, rate: float) -> float:
    ceiling = _ceiling(side, rate)
    values, counts = np.unique(
        side[held][(side[held] == ceiling[held]) & (side[held] > 0)], return_counts=True
    )
    if not len(values):
        return np.inf
    level = float(values[counts.argmax()])
    reach = _ENTRY_STEPS * quantum + _LEAST_OVERLOAD * level
    tops = side[(ceiling <= level) & (side >= level - reach)]
    return level if np.sum(tops == level) > 3 + 2 * np.sum(tops < level) else np.inf


def levels_of_clipped(part: Floats, rate: float) -> Levels | None:
    """Return the likeliest levels of a stretch known to be clipped, however much a coder hides them."""
    if len(part) < _SHORTEST or not part.any():
        return None
    score, tops = max((_find_pile(side, rate, 1) for side in (-part, part)), key=lambda pile: pile.score)
    if score < _LEAST_SCORE:
        return None
    level, tolerance = _level_of(tops)
    return Levels(-level, level, min(tolerance, _WIDEST * level))


def _level_of(tops: Floats) -> tuple[float, float]:
    """Return the level of a pile and its tolerance. Only its upper half is free of the flanks' samples."""
    level = float(np.median(tops))
    deviation = float(np.sqrt(np.mean((tops[tops >= level] - level) ** 2)))
    return level, max(_DEVIATIONS * deviation, _FINEST_STEP * level)


def _bent_levels(signal: Floats, inside: slice, rate: float) -> Levels | None:
    tilt = _find_tilt(signal, inside, rate)
    part = (tilt.undone(signal) if tilt else signal)[inside]
    piles = [_find_pile(side, rate, _PILED) for side in (-part, part)]
    score, tops = max(piles, key=lambda pile: pile.score)
    if score < _LEAST_SCORE:
        return None
    level, tolerance = _level_of(tops)
    if tolerance > _WIDEST * level:
        return None

    def level_of(side: Floats, pile: _Pile) -> float:
        if pile.score >= max(_LEAST_SCORE, 0.4 * score):
            return float(np.median(pile.tops))
        # Too few peaks to show a level of their own share the other's, if they keep to it.
        reached = side.max() >= level - tolerance
        return level if reached and _ceiling(side, rate).min() <= level + tolerance else np.inf

    levels = Levels(-level_of(-part, piles[0]), level_of(part, piles[1]), tolerance)
    is_cut = (not tilt and _sharpness(part, rate) > _PLAIN_SCORE) or _rises(part, levels, rate)
    # A resampler rings at the corners of a plateau, by far more than its middle scatters.
    ringing = min(_RINGING * (float(tops.max()) - level), _WIDEST * level)
    return replace(levels, tolerance=max(tolerance, ringing), tilt=tilt) if is_cut else None


def _find_tilt(signal: Floats, inside: slice, rate: float) -> Tilt | None:
    """Return the tilt whose undoing piles the samples up most sharply."""
    part, memory = signal[inside], _MEMORY_SECONDS * rate
    integral = Tilt(1, memory).undone(signal)[inside] - part
    corners = 2 * np.pi * _CORNERS_HZ / rate
    score, corner = max((_sharpness(part + corner * integral, rate), corner) for corner in corners)
    needed = _TILT_MARGIN * _sharpness(part, rate) + _SURE_SCORE
    # Enough integration leaves only bass, whose slow tops pile up too. A true tilt is a peak in the score.
    return Tilt(float(corner), memory) if score > needed and corner < corners[-1] else None


def _sharpness(part: Floats, rate: float) -> float:
    return max(_find_pile(side, rate, _SHARPLY_PILED).score for side in (-part, part))


def _find_pile(side: Floats, rate: float, ratio: float) -> _Pile:
    """Return the band of values that most surely holds over `ratio` times the samples of the band below.

    Each band is judged only on the stretch around the core in which nothing rises far above it.
    """
    step, positive = np.abs(side).max() / (_BINS - 1), side > 0
    values = side[positive]
    ceilings, bins = (_ceiling(side, rate)[positive] / step).astype(int), (values / step).astype(int)
    counts = (
        np.bincount(ceilings * _BINS + bins, minlength=_BINS**2).reshape(_BINS, _BINS).cumsum(0).cumsum(1)
    )
    centres = np.arange(round(_LOWEST * _BINS), _BINS)
    highest, top, bottom, lowest = (np.clip(centres + n * _HALF_WIDTHS, 0, _BINS - 1) for n in (3, 1, -1, -3))
    within = counts[highest, top] - counts[highest, bottom]
    below = counts[highest, bottom] - counts[highest, lowest]
    scores = (within - ratio * below) / np.sqrt(ratio * (within + below) + 1) * (centres >= 6 * _HALF_WIDTHS)
    best = np.unravel_index(scores.argmax(), scores.shape)
    return _Pile(float(scores[best]), values[(ceilings <= highest[best]) & (bins > bottom[best])])


def _rises(part: Floats, levels: Levels, rate: float) -> bool:
    """Tell cut peaks from round ones of equal height: filled in from their flanks, only those go higher."""
    cuts, length = levels.cuts(part), min(round(_TRIAL_SECONDS * rate), len(part))
    totals = np.r_[0, np.cumsum(np.abs(cuts))]
    start = int(np.argmax(totals[length:] - totals[:-length]))
    start = min(start + length // 8, len(part) - length)  # or the last peak would end the trial
    trial, cuts = part[start : start + length], cuts[start : start + length]
    order = min(_TRIAL_ORDER, length // 4)
    lags = autocorrelation(trial * faded(length, length // 8), order) / length
    lags[0] += 0.01 * levels.tolerance**2
    lost = cuts != 0
    lost[:order] = lost[-order:] = False
    filled = trial.copy()
    interpolate(filled, lost, from_lags(lags))
    least = max(_LEAST_RISE * levels.tolerance, _LEAST_OVERLOAD * levels.height)
    return bool((filled - trial) @ cuts > least * np.abs(cuts).sum())


def _is_square(part: Floats, clipped: Bools) -> bool:
    """Return whether the waveform jumps between its plateaus, with no flanks to restore peaks from."""
    if not clipped.any():
        return True
    steps = np.diff(part, prepend=np.nan, append=np.nan)
    moving = (steps[1:] != 0) & (steps[:-1] != 0) & ~clipped
    flanks = moving & (np.abs(part) < 0.6 * np.abs(part[clipped]).mean())
    return bool(clipped.sum() > 2 * moving.sum() and flanks.sum() < 1.25 * len(runs(clipped)))
