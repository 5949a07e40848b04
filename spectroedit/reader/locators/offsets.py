"""Locates DC offsets: the waveform jumps off its centre at one break, and back at a later one."""

from itertools import pairwise

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats
from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage

_MEAN_SECONDS = 0.03  # on each side of a break
_ORDER = 32
_AGREEMENT = 0.3  # of a step's height, between what the break shows and what the means do


def locate(passage: Passage, breaks: list[Finding]) -> list[Finding]:
    width = round(_MEAN_SECONDS * passage.rate)
    steps = dict(filter(None, (_step(passage.samples, passage.local(each.extent), width) for each in breaks)))
    located, reached = [], 0
    for (start, rise), (stop, fall) in pairwise(sorted(steps.items())):
        held = passage.samples[start:stop].mean() - passage.samples[max(start - width, 0) : start].mean()
        if start >= reached and max(abs(rise + fall), abs(rise - held)) < _AGREEMENT * abs(rise):
            located.append(passage.fact("offset", (passage.offset + start, passage.offset + stop)))
            reached = stop + 1
    return located


def _step(signal: Floats, inside: slice, width: int) -> tuple[int, float] | None:
    """Return the first sample after a step and its height, if the mean of the sound moves by as much."""
    if inside.stop - inside.start < 2:
        return None
    steepest = inside.start + int(np.argmax(np.abs(np.diff(signal[inside]))))
    inside = slice(steepest - _ORDER // 2, steepest + _ORDER // 2)
    if inside.start < width or inside.stop + width > len(signal) or width < 2 * _ORDER:
        return None
    before, after = signal[inside.start - width : inside.start], signal[inside.stop : inside.stop + width]
    shift = float(after.mean() - before.mean())
    if abs(shift) <= min(before.std(), after.std()) / 2 + TINY:
        return None
    around = signal[inside.start - width : inside.stop + width].astype(float)
    model = fit(before - before.mean(), _ORDER, hann(width))
    response = np.cumsum(model.coefficients)  # of the prediction error to a unit step
    errors = model.forward_error(around - before.mean())[width - _ORDER : len(around) - width + 2 * _ORDER]
    heights = np.correlate(errors, response) / (response @ response)
    best = int(np.argmax(heights * shift))
    is_step = abs(heights[best] - shift) < _AGREEMENT * abs(shift)
    return (inside.start - _ORDER + best, float(heights[best])) if is_step else None
