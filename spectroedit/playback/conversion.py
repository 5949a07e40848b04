"""Audio at the rate and with the channels that a device accepts. For playback only."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from spectroedit.dsp.resampling import resampled
from spectroedit.model.arrays import Floats
from spectroedit.model.monitoring import ALL_CHANNELS, Monitoring
from spectroedit.model.speakers import Speakers
from spectroedit.playback.messages import Layout
from spectroedit.playback.routing import routing

_LONGEST_PERIOD = 4096  # source frames; rounding the ratio to this is out of tune by under a cent


class Conversion:
    """From a recording's format to a device's. It keeps no state, so stretches join in any order."""

    def __init__(self, source: Layout, rate: int, speakers: Speakers) -> None:
        self._step = Fraction(source.rate, rate)  # source frames for each of the device's
        if self._step.numerator > _LONGEST_PERIOD:
            self._step = 1 / (1 / self._step).limit_denominator(_LONGEST_PERIOD)
        self._source_speakers, self._speakers = source.speakers, speakers

    def to_device(self, frame: int) -> int:
        return round(frame / self._step)

    def to_source(self, frame: int) -> int:
        return round(frame * self._step)

    def read(
        self,
        source: Callable[[int, int], Floats],
        start: int,
        stop: int,
        monitoring: Monitoring = ALL_CHANNELS,
    ) -> Floats:
        """Return the device's frames from `start` to `stop` as float32, given a reader of the recording's."""
        gains = routing(self._source_speakers, self._speakers, monitoring)

        def routed(first: int, last: int) -> Floats:
            return (source(first, last) @ gains).astype(np.float32)

        block = routed(start, stop) if self._step == 1 else resampled(routed, self._step, start, stop)
        return np.ascontiguousarray(block)
