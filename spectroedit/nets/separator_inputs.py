"""The separator's inputs: each cell of a mark, set against the unmarked sound before and after it.

All arrays are frames by bins or frames by bands, on the grid of `dsp.bands`.
"""

from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.bands import BANDS, HOP_SECONDS, band_power, to_bands
from spectroedit.model.arrays import Bools, Complexes, Floats
from spectroedit.nets.phase_inputs import PHASE_BINS, advances, steadiness, unit

INPUTS = 16
CONTEXT_FRAMES = 104  # 1.2 s of unmarked sound on each side
MARGIN_FRAMES = 6  # that the network itself sees on each side of the mark
MAX_FRAMES = 128  # that it sees at once
FRAME_MULTIPLE = 8  # its three halvings of time must come out even

_LOG_UNIT = 4.0  # nepers of power; brings the inputs near unit size
_DYNAMIC_RANGE = 1e-7  # of power, below the mean cell
_NEAR_FRAMES = 3
_STEADY_FRAMES = 8
_EDGE_SECONDS = 0.15
_TINY = np.float32(1e-30)


@dataclass(frozen=True, eq=False)
class MarkedFrames:
    """One channel of a mark, or of a block of a long one."""

    cells: Complexes
    drawn: Bools  # the bands that the user marked
    since_start: Floats  # frames from the mark's start to each frame; negative before it
    until_end: Floats
    before: Complexes  # unmarked frames, in order of time; there may be none
    after: Complexes

    @property
    def during(self) -> Bools:
        """The frames that hold enough of the marked time to be changed."""
        return (self.since_start > -1.5) & (self.until_end > -1.5)


def separator_inputs(frames: MarkedFrames) -> Floats:
    """Return frames by bands by `INPUTS`. Scaling the audio does not change them."""
    power, before, after = (band_power(each) for each in (frames.cells, frames.before, frames.after))
    context = np.concatenate([before, after])
    if len(context) < _NEAR_FRAMES:  # the mark covers the recording, so its quietest cells must serve
        context = np.quantile(power, [0.1, 0.2, 0.3], axis=0).astype(np.float32)
    reference = max(float(context.mean()), 1e-4 * float(power.mean()), float(_TINY))
    power, before, after, context = (
        each / np.float32(reference) + np.float32(_DYNAMIC_RANGE) for each in (power, before, after, context)
    )
    level, mean, during = np.log(power), context.mean(axis=0), frames.during
    smoothed = (context[:-2] + context[1:-1] + context[2:]) / 3
    expectations = (
        before[-_NEAR_FRAMES:].mean(axis=0) if len(before) else mean,
        after[:_NEAR_FRAMES].mean(axis=0) if len(after) else mean,
        mean,
        smoothed.max(axis=0),
        smoothed.min(axis=0),
        _from_similar_frames(power, context),
    )
    inputs = np.empty((INPUTS, len(power), BANDS), np.float32)
    inputs[0] = level / _LOG_UNIT + 1
    for index, expected in enumerate(expectations, 1):
        inputs[index] = (level - np.log(expected)) / _LOG_UNIT
    excess = np.maximum(inputs[3], 0)
    inputs[7] = 2 * excess.mean(axis=1, keepdims=True)
    inputs[8] = 2 * excess[during].mean(axis=0)
    inputs[9:13] = _phase_inputs(frames)
    inputs[13] = frames.drawn
    for index, distance in ((14, frames.since_start), (15, frames.until_end)):
        inputs[index] = np.tanh(distance * (HOP_SECONDS / _EDGE_SECONDS))[:, None]
    return np.ascontiguousarray(inputs.clip(-5, 5).transpose(1, 2, 0))


def _from_similar_frames(power: Floats, context: Floats) -> Floats:
    """Estimate the programme's power from the unmarked frames that best match what shows past the intruder.

    After REPET-SIM (Rafii and Pardo, ISMIR 2012), with a weighted distance between log spectra.
    """
    mean, seen, known = context.mean(axis=0), np.log(power), np.log(context)
    weights = mean**0.3 * mean / (mean + 0.3 * power)
    weights /= weights.sum(axis=1, keepdims=True)
    offsets = np.sum(weights * seen, axis=1, keepdims=True) - weights @ known.T
    distances = weights @ (known**2).T - 2 * (weights * seen) @ known.T - 0.7 * offsets**2
    shares = np.exp(np.maximum(-2 * (distances - distances.min(axis=1, keepdims=True)), -30))
    shares *= np.exp(0.7 * offsets.clip(-2, 1)) / shares.sum(axis=1, keepdims=True)
    return np.asarray(shares @ context)


def _phase_inputs(frames: MarkedFrames) -> Floats:
    """Return how steady the phase is along time and along frequency, and how like that of each side."""
    phasors = unit(frames.cells[:, :PHASE_BINS])
    advance, inputs = advances(phasors), np.zeros((4, *phasors.shape), np.float32)
    inputs[:2] = steadiness(phasors)
    for index, side in ((2, frames.before[-_STEADY_FRAMES:]), (3, frames.after[:_STEADY_FRAMES])):
        turns = side[1:, :PHASE_BINS] * side[:-1, :PHASE_BINS].conj()
        inputs[index] = (advance * (turns.sum(axis=0) / (np.abs(turns).sum(axis=0) + _TINY)).conj()).real
    return to_bands(inputs)
