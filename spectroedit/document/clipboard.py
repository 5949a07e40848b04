"""Copied sound, for a paste that cannot read it from the recording itself."""

from dataclasses import dataclass

import numpy as np
import soxr

from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.marks import Mark

LONGEST_SECONDS = 120.0
MARGIN_SECONDS = 0.2  # on each side, for the ramps of the paste


@dataclass(frozen=True, eq=False)
class Clipboard:
    samples: Floats  # frames by channels
    rate: int

    def clip_for(self, audio: Audio) -> tuple[Patch, ...]:
        """Return it at the rate of `audio`. Where the channels differ, each gets their mean."""
        samples = (
            self.samples
            if self.rate == audio.rate
            else soxr.resample(self.samples, self.rate, audio.rate, "VHQ")
        )
        rows = samples.T if samples.shape[1] == audio.channels else [samples.mean(axis=1)] * audio.channels
        return tuple(Patch(channel, 0, np.ascontiguousarray(row)) for channel, row in enumerate(rows))


def copied_from(audio: Audio, mark: Mark) -> Clipboard | None:
    if mark.end - mark.start > LONGEST_SECONDS:
        return None
    margin = round(MARGIN_SECONDS * audio.rate)
    start, stop = round(mark.start * audio.rate) - margin, round(mark.end * audio.rate) + margin
    return Clipboard(audio.read(start, stop), audio.rate)
