"""Janssen's method: alternate between fitting an AR model and solving for the lost samples."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit, window_over
from spectroedit.dsp.interpolation import interpolate
from spectroedit.model.arrays import Bools, Floats


def janssen(signal: Floats, lost: Bools, order: int, iterations: int) -> Iterator[float]:
    """Fill `signal` in place, and yield the innovation's variance after each iteration."""
    order = max(1, min(order, int(np.sum(~lost)) // 3))
    signal[lost] = 0
    window = window_over(~lost, order)
    for _ in range(iterations):
        model = fit(signal, order, window)
        interpolate(signal, lost, model)
        window = window_over(np.ones(len(signal), bool), len(signal) // 4)
        yield model.variance
