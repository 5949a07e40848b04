"""The multichannel Wiener filter, which keeps each source where it is between two channels.

After Duong, Vincent and Gribonval, "Under-determined reverberant audio source separation using a full-rank
spatial covariance model" (IEEE TASLP 2010), with the sources' powers given.
"""

import numpy as np

from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.windows import moving_mean
from spectroedit.model.arrays import Complexes, Floats

_BINS = 15  # over which a covariance is averaged
_LOADING = 1e-3  # keeps a source that is panned to one place invertible


def intruder_of_pair(cells: Complexes, gains: Floats, unmarked: Complexes) -> Complexes:
    """Return the intruder's cells. All are two channels by frames by bins; `gains` keep the programme."""
    power = np.abs(cells) ** 2
    kept, taken = (np.sum(share * power, axis=0) for share in (gains, 1 - gains))
    programme = _covariance(np.concatenate([cells * gains, unmarked], axis=1))
    intruder = _covariance(cells * (1 - gains))
    left, right, cross = (
        kept * ours + taken * theirs for ours, theirs in zip(programme, intruder, strict=True)
    )
    loading = _LOADING * kept + 1e-9 * taken + TINY
    left, right = left + loading, right + loading
    solved = np.array([right * cells[0] - cross * cells[1], left * cells[1] - cross.conj() * cells[0]])
    solved *= taken / (left * right - np.abs(cross) ** 2)
    own_left, own_right, own_cross = intruder
    return np.array(
        [own_left * solved[0] + own_cross * solved[1], own_cross.conj() * solved[0] + own_right * solved[1]]
    )


def _covariance(cells: Complexes) -> tuple[Floats, Floats, Complexes]:
    """Return the two powers and the cross power of each bin, scaled so that the powers add up to 1."""
    left, right = moving_mean(np.sum(np.abs(cells) ** 2, axis=1), _BINS, axis=1)
    cross = np.sum(cells[0] * cells[1].conj(), axis=0)
    total = left + right + TINY
    return (
        left / total,
        right / total,
        (moving_mean(cross.real, _BINS) + 1j * moving_mean(cross.imag, _BINS)) / total,
    )
