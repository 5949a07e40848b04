"""Removes many ticks at once: the soft solve, with one model for each short block.

The reader says in which frames there are ticks. A short model's errors then tell which samples they hit,
which keeps the systems small, and what one round has removed tells the next how large they are.
"""

from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from spectroedit.dsp.autoregression import Model, fit_each
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Bools, Floats

_BLOCK_SECONDS = 0.046
_SHORT_ORDER = 32
_MEMORY_SECONDS = 0.0087
_MOST_ORDER = 512
_WIDTH_SECONDS = 0.0002  # over which powers are smoothed, and by which a tick is widened
_STANDS_OUT = 7.0  # times the median power of the errors
_ERROR_WEIGHT, _READER_WEIGHT, _KEPT_WEIGHT = 0.9, 0.5, 0.02  # in a tick's variance
_SMOOTHNESS = 0.7  # of the reader's, which is that of the larger ticks


class _Block(NamedTuple):
    own: slice
    around: slice  # with the samples that its model reaches
    model: Model


def decrackle(observed: Floats, expected: Floats, smoothness: Floats, rate: int) -> Floats:
    """Return a signal without its ticks. It changes only where their `expected` deviation is above zero."""
    width, smoothness = round(_WIDTH_SECONDS * rate) | 1, _SMOOTHNESS * smoothness
    size, signal = round(_BLOCK_SECONDS * rate), observed.copy()

    def solve(blocks: list[_Block], deviation: Floats) -> None:
        for own, around, model in blocks:
            alone = np.zeros(around.stop - around.start)
            alone[own.start - around.start : own.stop - around.start] = deviation[own]
            soft_solve(signal[around], observed[around], alone, smoothness[around], model)

    blocks = _blocks(signal, expected, size, _SHORT_ORDER, size // 4)
    excess = _excess(observed, blocks, width)
    hit = _widened(excess > 0, width + 2) & (expected > 0)
    solve(blocks, np.sqrt(_ERROR_WEIGHT * excess + _READER_WEIGHT * expected**2) * hit)

    removed = _smoothed((observed - signal) ** 2, width)
    deviation = np.sqrt(removed + _KEPT_WEIGHT * expected**2) * (_widened(hit, width) & (expected > 0))
    solve(_blocks(signal, deviation, size, min(round(_MEMORY_SECONDS * rate), _MOST_ORDER), size), deviation)
    return signal


def _blocks(signal: Floats, deviation: Floats, size: int, order: int, context: int) -> list[_Block]:
    """Return the blocks that tick, each with the model of the sound in it and in its `context`."""
    # Each half of a split tick would be predicted from the other, so borders avoid the ticks.
    borders = [at + int(deviation[at : at + size // 2].argmin()) for at in range(size, len(signal), size)]
    owns = [own for own in starmap(slice, pairwise([0, *borders, len(signal)])) if deviation[own].any()]
    length = min(size + 2 * (order + context), len(signal))
    order = max(min(order, length // 4), 1)
    starts = np.clip([(own.start + own.stop - length) // 2 for own in owns], 0, len(signal) - length)
    frames = sliding_window_view(signal, length)[starts.astype(int)]
    return [
        _Block(own, slice(max(own.start - order, 0), min(own.stop + order, len(signal))), model)
        for own, model in zip(owns, fit_each(frames, order, hann(length)), strict=True)
    ]


def _excess(signal: Floats, blocks: list[_Block], width: int) -> Floats:
    """Return the power that the samples before and those after both fail to predict, beyond the usual."""
    powers, usual = np.zeros((2, len(signal))), np.zeros(len(signal))
    for own, around, model in blocks:
        inside = slice(own.start - around.start, own.stop - around.start)
        powers[0, own] = model.forward_error(signal[around])[inside] ** 2
        powers[1, own] = model.backward_error(signal[around])[inside] ** 2
        some = np.sort(powers[0, own][::4])
        usual[own] = some[len(some) // 2]
    lesser = np.minimum(*(_smoothed(each, width - 2 or 1) for each in powers))
    return np.maximum(lesser - _STANDS_OUT * usual, 0)


def _smoothed(values: Floats, width: int) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(values, width).clip(0))


def _widened(flags: Bools, width: int) -> Bools:
    return np.asarray(ndimage.maximum_filter1d(flags, width))
