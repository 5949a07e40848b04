"""Undoes integer wraparound, in which an overload comes back in from the opposite limit."""

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.model.arrays import Floats, Ints, runs

_ORDER = 16
_LEAST_RANGE = 0.9  # of twice the peak: less is no jump from one limit to the other
_MOST_LEFT = 0.05  # of the prediction error's power at the jumps
_MOST_SURPRISE = 50  # times its usual power nearby
_LEAST_FLANKS = 0.1  # samples at middling heights, for each near a limit
_FULL_RANGE = 2.0
_SNAP_DEVIATIONS = 4.0


def unwrap(signal: Floats, inside: slice) -> Floats | None:
    """Return a copy of `signal` with the overloads in `inside` restored, or None if nothing wrapped."""
    part = signal[inside]
    if len(part) < 4 * _ORDER:
        return None
    peak, steps = float(np.abs(part).max()), np.diff(part, prepend=part[0])
    if np.abs(steps).max() <= peak:
        return None
    turns = _turns(steps, peak)
    if not turns.any() or not _has_flanks(part, peak):
        return None
    extent = _range(part, turns, peak)
    if extent is None:
        return None
    restored = signal.copy()
    restored[inside] += extent * turns
    return restored


def _turns(steps: Floats, peak: float) -> Ints:
    """Return how many times each sample went round, and in which direction."""
    turns: Ints = np.cumsum((steps < -peak).astype(int) - (steps > peak))
    turns -= np.bincount(turns - turns.min()).argmax() + turns.min()
    # An overload wraps back, unless the stretch ends first. A sawtooth or a click does not.
    spans = runs(turns != 0)
    lengths, closed = spans[:, 1] - spans[:, 0], (spans[:, 0] > 0) & (spans[:, 1] < len(turns))
    for start, stop in spans[lengths > 2 * lengths[closed].max(initial=0)]:
        turns[start:stop] = 0
    return turns


def _has_flanks(part: Floats, peak: float) -> bool:
    """A square wave unwraps to a smooth line too, but it never climbs to its limits."""
    heights = np.abs(part) / peak
    return bool(np.sum((heights > 0.2) & (heights < 0.6)) > _LEAST_FLANKS * np.sum(heights >= 0.6))


def _range(part: Floats, turns: Ints, peak: float) -> float | None:
    """Return the distance between the limits, if adding it removes the jumps."""
    window = faded(len(part), len(part) // 8)
    model = fit(part + 2 * peak * turns, _ORDER, window)
    jumps = (np.diff(turns, prepend=turns[0]) != 0)[_ORDER:]
    if not jumps.any():
        return None
    errors, pattern = (model.forward_error(each)[_ORDER:] for each in (part, turns.astype(float)))
    extent = -float(errors @ pattern / (pattern @ pattern))
    left = (errors + extent * pattern) ** 2
    # A loud, high tone jumps as far, but is predictable as it stands.
    before = fit(part, _ORDER, window).forward_error(part)[_ORDER:] ** 2
    # A click that unwrapping only makes smaller still stands out from the sound around it.
    around = moving_mean(jumps * 1.0, 8 * _ORDER) > 0
    stands_out = np.median(left[jumps]) > _MOST_SURPRISE * np.median(left[around])
    if (
        extent < _LEAST_RANGE * 2 * peak
        or left[jumps].mean() > _MOST_LEFT * before[jumps].mean()
        or stands_out
    ):
        return None
    doubt = _SNAP_DEVIATIONS * float(np.sqrt(left[around].mean() / (pattern @ pattern)))
    return _FULL_RANGE if peak <= 1 and abs(extent - _FULL_RANGE) <= doubt else max(extent, 2 * peak)
