"""Locates passages in which single samples are set to zero, again and again."""

import numpy as np
from scipy import ndimage

from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import runs
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

_WINDOW_SECONDS = 0.02
_LEAST_NOTCHES = 8  # in a window
_NEAR_SAMPLES = 24  # among which the step of the rounding is looked for
_DEPTH = 4  # of a notch, over the waveform's slope across it and over the step of the rounding


def locate(passage: Passage) -> list[Finding]:
    """Sound crosses zero, or touches it gently. A notch down to zero between two like samples is a fault."""
    inside = passage.local(passage.reading.span(0, len(passage.reading.power)))
    signal, size = passage.samples[inside], max(round(_WINDOW_SECONDS * passage.rate), _LEAST_NOTCHES**2)
    zeros = runs(signal == 0)
    zeros = zeros[(zeros[:, 0] > 0) & (zeros[:, 1] < len(signal))]
    if len(zeros) < _LEAST_NOTCHES:
        return []
    before, after = signal[zeros[:, 0] - 1], signal[zeros[:, 1]]
    # Dither may be coarser in one place than elsewhere, so each zero has its own step.
    sounding = np.flatnonzero(signal)
    moves = np.abs(np.diff(signal[sounding]))
    steps = ndimage.minimum_filter1d(np.where(moves > 0, moves, np.inf), _NEAR_SAMPLES)
    step = steps[sounding.searchsorted(zeros[:, 0]) - 1]
    is_notch = np.abs(before + after) / 2 > _DEPTH * (np.abs(before - after) / 2 + step)
    notches, others = (
        np.bincount(zeros[each, 0] // size, minlength=len(signal) // size + 1)
        for each in (is_notch, ~is_notch)
    )
    struck = (notches >= _LEAST_NOTCHES) & (_DEPTH * notches > others)
    located = []
    for first, stop in (runs(closed(struck, _LEAST_NOTCHES)) * size).tolist():
        own = (
            zeros[(zeros[:, 0] >= first - size) & (zeros[:, 0] < stop + size)] + passage.offset + inside.start
        )
        located.append(passage.fact("zeros", (int(own[0, 0]), int(own[-1, 1]))))
    return located
