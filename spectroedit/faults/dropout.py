"""Dropouts: the sound gives way to silence, a noise floor or one held value."""

import numpy as np

from spectroedit.faults import gap
from spectroedit.faults.excerpt import Passage
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.findings import Finding

TREATMENTS = gap.TREATMENTS

_FLOOR_DEVIATIONS = 7.0  # of the median: noise passes it once in a million samples
_DEAD = 0.25  # of the sound beside it, which a floor stays under
_SIDE_SECONDS = 0.005
_SLACK_FRAMES = 1.5
_FADED = 0.2  # of the power of the slope, which a fade stays under next to the silence


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Move each edge to the very sample at which the sound is cut, and follow long silences to their ends."""
    exact = ((_dead_run(passage, finding.extent), finding) for finding in findings)
    return [passage.finding("dropout", [span], finding.confidence) for span, finding in exact if span]


def _dead_run(passage: Passage, span: Span) -> Span | None:
    """Return the span of a dropout, or None if the sound never comes back."""
    signal, (start, stop) = passage.samples, (edge - passage.offset for edge in span)
    core = signal[start + (stop - start) // 4 : stop - (stop - start) // 4]
    centre = np.median(core)
    floor = _FLOOR_DEVIATIONS * np.median(np.abs(core - centre))
    side = round(_SIDE_SECONDS * passage.rate)
    if floor > _DEAD * np.abs(signal[max(start - side, 0) : stop + side] - centre).max():
        return span
    middle = (start + stop) // 2
    for reach in (stop - start + side, len(signal)):  # nearly all end within the first
        shift = max(middle - reach, 0)
        dead = runs(np.abs(signal[shift : middle + reach] - centre) <= floor) + shift
        first, last = dead[np.argmax(np.minimum(dead[:, 1], stop) - np.maximum(dead[:, 0], start))].tolist()
        if shift < first and last < min(middle + reach, len(signal)):
            # Where the network sees the damage go on, a coder has blurred the edge, or the sound fades.
            slack = _SLACK_FRAMES * passage.reading.step
            if first - start > slack and (floor or _fades(signal[max(first - side, 0) : first][::-1])):
                first = start
            if stop - last > slack and (floor or _fades(signal[last : last + side])):
                last = stop
            return first + passage.offset, last + passage.offset
    return None


def _fades(outwards: Floats) -> bool:
    """Whether the sound sets in by degrees."""
    slopes = np.diff(outwards) ** 2
    return len(slopes) > 8 and bool(slopes[: len(slopes) // 8].mean() < _FADED * slopes.mean())
