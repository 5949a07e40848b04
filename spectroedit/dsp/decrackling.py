"""Removes many ticks at once: the soft solve, with one model for each short block.

The reader says in which frames there are ticks. A short model's errors then tell which samples they hit,
which keeps the systems small, and what one round has removed tells the next how large they are.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from spectroedit.dsp.autoregression import fit_each
from spectroedit.dsp.soft_solve import soft_step
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Bools, Floats, Ints

_BLOCK_SECONDS = 0.046
_SHORT_ORDER = 32
_MEMORY_SECONDS = 0.0087
_MOST_ORDER = 512
_WIDTH_SECONDS = 0.0002  # over which powers are smoothed, and by which a tick is widened
_STANDS_OUT = 7.0  # times the median power of the errors
_ERROR_WEIGHT, _READER_WEIGHT, _KEPT_WEIGHT = 0.9, 0.5, 0.02  # in a tick's variance
_SMOOTHNESS = 0.7  # of the reader's, which is that of the larger ticks
_BATCH = 32  # blocks that are solved at a time, which fit the cache


class _Blocks:
    """The blocks that tick, each with the model of the sound in it and in its `context`."""

    def __init__(
        self, signal: Floats, deviation: Floats | Bools, size: int, order: int, context: int
    ) -> None:
        # Each half of a split tick would be predicted from the other, so borders avoid the ticks.
        inner = (at + int(deviation[at : at + size // 4].argmin()) for at in range(size, len(signal), size))
        edges = np.array([0, *inner, len(signal)])
        self.spans = np.column_stack([edges[:-1], edges[1:]])[np.maximum.reduceat(deviation, edges[:-1]) > 0]
        length = min(size + 2 * (order + context), len(signal))
        self.order = max(min(order, length // 4), 1)
        starts = np.clip((self.spans.sum(axis=1) - length) // 2, 0, len(signal) - length)
        self.models = fit_each(sliding_window_view(signal, length)[starts], self.order, hann(length))

    def solve(
        self, signal: Floats, observed: Floats, places: Ints, variances: Floats, smoothness: Floats
    ) -> None:
        """Estimate `signal` anew at `places`, where the ticks have these variances."""
        order, starts = self.order, self.spans[:, 0]
        length = fft.next_fast_len(int(np.diff(self.spans).max()) + 2 * order, real=True)
        rows, owners = sliding_window_view(signal, length), starts.searchsorted(places, "right") - 1
        ratios = np.sqrt(variances / self.models.variances[owners])
        for first in range(0, len(starts), _BATCH):
            batch, part = slice(first, first + _BATCH), slice(*owners.searchsorted([first, first + _BATCH]))
            if len(at := places[part]):
                responses = fft.rfft(self.models.coefficients[batch], length)
                whitening, own = responses.real**2 + responses.imag**2, owners[part] - first
                gradients = fft.irfft(fft.rfft(rows[starts[batch] - order]) * whitening, length)
                gradient = gradients[own, at - starts[owners[part]] + order]
                columns = fft.irfft(whitening, length)[:, : order + 1]
                signal[at] += soft_step(
                    at, gradient, observed[at] - signal[at], ratios[part], smoothness[at], columns, own
                )


def decrackle(observed: Floats, expected: Floats, smoothness: Floats, rate: int) -> Floats:
    """Return a signal without its ticks. It changes only where their `expected` deviation is above zero."""
    width, size = round(_WIDTH_SECONDS * rate) | 1, round(_BLOCK_SECONDS * rate)
    order = min(round(_MEMORY_SECONDS * rate), _MOST_ORDER)
    margin = 2 * size + 2 * max(order, _SHORT_ORDER)
    if not expected.any():
        return observed
    # Beyond the ends the sound is mirrored, so that every row is whole. An odd mirror would turn a tick
    # in the end sample into a step.
    observed = np.pad(observed, margin, "reflect")
    expected, smoothness = np.pad(expected, margin), np.pad(_SMOOTHNESS * smoothness, margin)
    signal, is_ticking = observed.copy(), expected > 0

    blocks = _Blocks(signal, expected, size, _SHORT_ORDER, size // 4)
    excess = _excess(observed, blocks, width)
    hit = _widened(excess > 0, width + 2) & is_ticking
    if len(at := np.flatnonzero(hit)):
        variances = _ERROR_WEIGHT * excess[at].clip(0) + _READER_WEIGHT * expected[at] ** 2
        blocks.solve(signal, observed, at, variances, smoothness)

        hit = _widened(hit, width) & is_ticking
        at, removed = np.flatnonzero(hit), observed - signal
        variances = sum(removed[at + lag - width // 2] ** 2 for lag in range(width)) / width
        variances += _KEPT_WEIGHT * expected[at] ** 2
        _Blocks(signal, hit, size, order, size).solve(signal, observed, at, variances, smoothness)
    return signal[margin:-margin]


def _excess(signal: Floats, blocks: _Blocks, width: int) -> Floats:
    """Return the power that the samples before and those after both fail to predict, beyond the usual."""
    excess, order = np.zeros(len(signal), np.float32), blocks.order
    reach = max(width // 2 - 1, 0)
    mean = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    for (start, stop), taps in zip(blocks.spans.tolist(), blocks.models.coefficients, strict=True):
        forward = np.correlate(signal[start - order - reach : stop + reach], taps[::-1]) ** 2
        backward = np.correlate(signal[start - reach : stop + order + reach], taps) ** 2
        some = np.sort(forward[::4])
        lesser = np.minimum(np.correlate(forward, mean), np.correlate(backward, mean))
        excess[start:stop] = lesser - _STANDS_OUT * some[len(some) // 2]
    return excess


def _widened(flags: Bools, width: int) -> Bools:
    widened = flags.copy()
    for shift in range(1, width // 2 + 1):
        widened[shift:] |= flags[:-shift]
        widened[:-shift] |= flags[shift:]
    return widened
