"""Resamples any stretch of a signal with soxr. It keeps no state, so stretches join in any order."""

import math
from collections.abc import Callable
from fractions import Fraction

from spectroedit.model.arrays import Floats

_FILTER_REACH = 256  # frames at the lower rate; soxr's filter has died away by then


def resampled(
    read: Callable[[int, int], Floats], step: Fraction, start: int, stop: int, quality: str = "HQ"
) -> Floats:
    """Return the new frames from `start` to `stop`. `step` is the count of old frames for each new one."""
    import soxr

    # Begin where the two grids of samples meet, early enough for the filter to settle.
    given, made = step.numerator, step.denominator
    margin = math.ceil(_FILTER_REACH / min(given, made))
    first, last = start // made - margin, -(-stop // made) + margin
    block: Floats = soxr.resample(read(first * given, last * given), given, made, quality)
    return block[start - first * made : stop - first * made]
