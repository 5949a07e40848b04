"""Audio at the rate and with the channels that a device accepts. For playback only."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from spectroedit.dsp.resampling import resampled
from spectroedit.model.arrays import Floats
from spectroedit.playback.messages import Layout

_LONGEST_PERIOD = 4096  # source frames; rounding the ratio to this is out of tune by under a cent

_HALF_POWER = math.sqrt(0.5)
_LEFT, _RIGHT, _CENTRE, _LFE = (1.0, 0.0), (0.0, 1.0), (_HALF_POWER, _HALF_POWER), (0.5, 0.5)
_SURROUNDS = ((_HALF_POWER, 0.0), (0.0, _HALF_POWER))
# The usual orders of WAV and FLAC. Unlike a broadcast downmix this keeps the LFE, which can be damaged too.
_TO_STEREO = {
    1: ((1.0, 1.0),),
    3: (_LEFT, _RIGHT, _CENTRE),
    5: (_LEFT, _RIGHT, _CENTRE, *_SURROUNDS),
    6: (_LEFT, _RIGHT, _CENTRE, _LFE, *_SURROUNDS),
    8: (_LEFT, _RIGHT, _CENTRE, _LFE, *_SURROUNDS, *_SURROUNDS),
}


class Conversion:
    """From a recording's format to a device's. It keeps no state, so stretches join in any order."""

    def __init__(self, source: Layout, rate: int, channels: int) -> None:
        self._step = Fraction(source.rate, rate)  # source frames for each of the device's
        if self._step.numerator > _LONGEST_PERIOD:
            self._step = 1 / (1 / self._step).limit_denominator(_LONGEST_PERIOD)
        self._mix = None if source.channels == channels else _mixing_matrix(source.channels, channels)

    def to_device(self, frame: int) -> int:
        return round(frame / self._step)

    def to_source(self, frame: int) -> int:
        return round(frame * self._step)

    def read(self, source: Callable[[int, int], Floats], start: int, stop: int) -> Floats:
        """Return the device's frames from `start` to `stop` as float32, given a reader of the recording's."""
        if self._step == 1:
            return self._mixed(source(start, stop))
        block = resampled(lambda first, last: self._mixed(source(first, last)), self._step, start, stop)
        return np.ascontiguousarray(block)

    def _mixed(self, block: Floats) -> Floats:
        return np.ascontiguousarray(block if self._mix is None else block @ self._mix, np.float32)


def _mixing_matrix(inputs: int, outputs: int) -> Floats:
    """Return the gains, inputs by outputs. No sum can clip where the inputs do not."""
    if outputs == 1:
        return np.full((inputs, 1), 1 / inputs)
    if 1 < inputs < outputs:
        return np.eye(inputs, outputs)
    gains = np.zeros((inputs, outputs))
    gains[:, :2] = _TO_STEREO.get(inputs) or [(_LEFT, _RIGHT)[channel % 2] for channel in range(inputs)]
    return gains / float(gains.sum(axis=0).max())
