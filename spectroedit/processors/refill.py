"""Interpolates the zeroed samples of a passage by Janssen's method, in overlapping frames.

Janssen, Veldhuis and Vries, "Adaptive interpolation of discrete-time signals that can be modeled as
autoregressive processes" (IEEE TASSP 1986).
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.interpolation import interpolate
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import hann
from spectroedit.dsp.windows import window_size
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task
from spectroedit.processors.excerpt import read_excerpt

_FRAME_SECONDS = 0.046
_ORDERS = (8, 16, 32, 48, 48)  # of each round; a long model would at first learn the pattern of the zeros


def refill(task: Task, finding: Finding) -> Iterator[Iterate]:
    size = window_size(_FRAME_SECONDS, task.audio.rate)
    excerpt = read_excerpt(task, finding.extent, size, needs_context=False)
    zeroed, window = (excerpt.samples == 0) & excerpt.flags(finding.spans), hann(size) + 1e-3
    # A long run of zeros is a pause or a dropout.
    zeroed &= ~ndimage.binary_opening(zeroed, np.ones((1, size // 8)))
    zeroed &= ~zeroed.all(axis=1, keepdims=True)
    for signal, lost in zip(excerpt.samples, zeroed, strict=True):
        signal[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), signal[~lost])
    for index, order in enumerate(_ORDERS, 1):
        objective = TINY
        for signal, lost in zip(excerpt.samples, zeroed, strict=True):
            sums, weights = np.zeros((2, len(signal)))
            for start in range(0, len(signal), size // 2):
                frame, own = signal[start : start + size].copy(), slice(start, start + size)
                taper = window if len(frame) == size else hann(len(frame)) + 1e-3
                if lost[own].any() and len(frame) > 4 * order:
                    model = fit(frame, order, taper)
                    interpolate(frame, lost[own], model)
                    objective += model.energy(frame, 0, len(frame))
                sums[own] += taper * frame
                weights[own] += taper
            signal[lost] = (sums / weights)[lost]
        yield Iterate(index / len(_ORDERS), objective, excerpt.patches(excerpt.samples, finding.spans))
