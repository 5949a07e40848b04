"""Works out what is being heard, which lags what was written by the device's buffer."""

import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.playback.conversion import Conversion
from spectroedit.playback.messages import Cue
from spectroedit.playback.mixer import Block

_KEPT_BLOCKS = 256  # far more than any device's buffer holds


@dataclass(frozen=True)
class _Written:
    block: Block
    begins: int  # counted in all the frames written


class Playhead:
    """The output thread only notes its blocks here; the sums fall to whoever asks."""

    def __init__(self, conversion: Conversion, rate: int, channels: int) -> None:
        self._conversion, self._rate = conversion, rate
        self._lock = threading.Lock()
        self._blocks: deque[_Written] = deque()
        self._written = 0
        self._heard = 0
        self._drained_at = 0.0  # when the last frame written will have been heard
        self._peaks = np.zeros(channels)
        self._metered = 0
        self._underruns = 0

    def note(self, blocks: list[Block], frames: int, lag: float, *, after_gap: bool) -> None:
        """Record that blocks, or silence, were written, and that their end will be heard in `lag` seconds."""
        with self._lock:
            self._underruns += after_gap
            begins = self._written
            for block in blocks:
                self._blocks.append(_Written(block, begins))
                begins += len(block.samples)
            self._written += frames
            self._drained_at = time.monotonic() + lag
            while len(self._blocks) > _KEPT_BLOCKS:
                self._meter(self._blocks[1].begins)
                self._blocks.popleft()

    def position(self, cue: Cue) -> int:
        """Return the recording's frame that is being heard, or the cue's first until that is."""
        with self._lock:
            heard = self._heard_now()
            for written in reversed(self._blocks):
                if written.block.cue == cue and written.begins <= heard:
                    frame = written.block.start + min(heard - written.begins, len(written.block.samples))
                    return min(max(self._conversion.to_source(frame), cue.start), cue.stop)
        return cue.first

    def peaks(self) -> Floats:
        with self._lock:
            self._meter(self._heard_now())
            peaks, self._peaks = self._peaks, np.zeros_like(self._peaks)
        return peaks

    def take_underruns(self) -> int:
        with self._lock:
            underruns, self._underruns = self._underruns, 0
        return underruns

    def _heard_now(self) -> int:
        unheard = round(max(0.0, self._drained_at - time.monotonic()) * self._rate)
        self._heard = max(self._heard, self._written - unheard)
        return self._heard

    def _meter(self, until: int) -> None:
        for written in self._blocks:
            if written.begins >= until:
                break
            part = written.block.unscaled[max(0, self._metered - written.begins) : until - written.begins]
            if len(part):
                self._peaks = np.maximum(self._peaks, np.abs(part).max(axis=0))
        self._metered = max(self._metered, until)
