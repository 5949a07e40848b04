"""Removes many ticks at once: the soft solve, with one model for each short block.

The reader says in which frames there are ticks. A short model's errors then tell which samples they hit,
which keeps the systems small, and what one round has removed tells the next how large they are.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import ndimage

from spectroedit.dsp.autoregression import Model, fit
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats

_BLOCK_SECONDS = 0.046
_SHORT_ORDER = 32
_MEMORY_SECONDS = 0.0087
_MOST_ORDER = 512
_MOST_UNKNOWNS = 128
_WIDTH_SECONDS = 0.0002  # over which powers are smoothed, and by which a tick is widened
_STANDS_OUT = 7.0  # times the median power of the errors
_ERROR_WEIGHT, _READER_WEIGHT, _KEPT_WEIGHT = 0.9, 0.5, 0.02  # in a tick's variance
_SMOOTHNESS = 0.7  # of the reader's, which is that of the larger ticks


def decrackle(observed: Floats, expected: Floats, smoothness: Floats, rate: int) -> Floats:
    """Return a signal without its ticks. It changes only where their `expected` deviation is above zero."""
    width, smoothness = round(_WIDTH_SECONDS * rate) | 1, _SMOOTHNESS * smoothness
    signal, hit = observed.copy(), np.zeros(len(observed), bool)
    for around, own, model in _blocks(signal, expected, _SHORT_ORDER, rate):
        excess = _excess(observed[around], model, width)
        own *= ndimage.maximum_filter1d(excess > 0, width + 2)
        hit[around] |= own > 0
        deviation = np.sqrt(_ERROR_WEIGHT * excess + _READER_WEIGHT * own**2) * (own > 0)
        soft_solve(signal[around], observed[around], deviation, smoothness[around], model, _MOST_UNKNOWNS)

    removed = ndimage.uniform_filter1d((observed - signal) ** 2, width).clip(0)
    deviation = np.sqrt(removed + _KEPT_WEIGHT * expected**2) * ndimage.maximum_filter1d(hit, width)
    order = min(round(_MEMORY_SECONDS * rate), _MOST_ORDER)
    for around, own, model in _blocks(signal, deviation * (expected > 0), order, rate):
        soft_solve(signal[around], observed[around], own, smoothness[around], model, _MOST_UNKNOWNS)
    return signal


def _blocks(
    signal: Floats, deviation: Floats, order: int, rate: int
) -> Iterator[tuple[slice, Floats, Model]]:
    """Yield each ticking block with its context, the deviation of its own samples alone, and its model."""
    size = round(_BLOCK_SECONDS * rate)
    reach = order + (size if order > _SHORT_ORDER else size // 4)
    # A tick that a border cut in two would hold itself up, so borders go where there is least.
    borders = [at + int(np.argmin(deviation[at : at + size // 2])) for at in range(size, len(signal), size)]
    for start, stop in pairwise([0, *borders, len(signal)]):
        if (own := deviation[start:stop]).any():
            around = slice(max(start - reach, 0), stop + reach)
            part = signal[around]
            padded = np.zeros(len(part))
            padded[start - around.start :][: len(own)] = own
            yield around, padded, fit(part, max(min(order, len(part) // 4), 1), hann(len(part)))


def _excess(signal: Floats, model: Model, width: int) -> Floats:
    """Return the power that the samples before and those after both fail to predict, beyond the usual."""
    errors = np.square([model.forward_error(signal), model.backward_error(signal)])
    lesser = ndimage.uniform_filter1d(errors, width - 2 or 1).min(axis=0)
    return np.asarray(np.maximum(lesser - _STANDS_OUT * np.median(errors[0, ::4]), 0))
