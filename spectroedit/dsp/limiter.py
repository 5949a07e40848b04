"""A look-ahead true-peak limiter. All channels get the same gain, which is exactly 1 away from a peak."""

import numpy as np
from scipy import ndimage

from spectroedit.dsp.loudness import PEAK_REACH, true_peaks
from spectroedit.model.arrays import Floats

_ATTACK_SECONDS = 0.002
_HOLD_SECONDS = 0.012  # so that the gain does not follow the cycles of a low note
_RELEASE_DB_PER_SECOND = 100.0
_MEMORY_SECONDS = 0.4


def context_frames(rate: int) -> int:
    """Return how many frames on each side of a stretch bear on its gains."""
    return round(_MEMORY_SECONDS * rate) + PEAK_REACH


def reductions_db(block: Floats, ceiling: float, rate: int) -> Floats:
    """Return by how much to lower each frame, so that no true peak passes `ceiling`."""
    needed = 20 * np.log10(np.maximum(true_peaks(block, ceiling) / ceiling, 1))
    if not needed.any():
        return np.asarray(needed)
    attack, hold = (max(round(each * rate), 1) for each in (_ATTACK_SECONDS, _HOLD_SECONDS))
    size = 2 * attack + hold + 3
    held = ndimage.maximum_filter1d(needed, size, origin=(hold - 1) // 2)
    fall = np.arange(len(held)) * (_RELEASE_DB_PER_SECOND / rate)
    released = np.maximum.accumulate(held + fall) - fall
    # Two means, each an attack long, round the corners and never undercut a peak.
    for _ in range(2):
        released = ndimage.uniform_filter1d(released, attack | 1, mode="nearest")
    return np.asarray(released.round(9).clip(0))
