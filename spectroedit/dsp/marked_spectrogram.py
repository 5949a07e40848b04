"""The cells of a mark, beside the power that the sound before and after it leads one to expect."""

from dataclasses import dataclass

import numpy as np

from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, moving_mean
from spectroedit.model.arrays import Bools, Complexes, Floats

_HEADROOM = 1.5  # a cell may exceed its expected power this much before any of it counts as damage
_ABOVE_QUIETER = 1.5  # in power


@dataclass(frozen=True, eq=False)
class MarkedSpectrogram:
    """One channel of a marked stretch, with what its surroundings say it should hold."""

    signal: Floats
    rate: int
    stft: Stft
    cells: Complexes
    marked: Bools
    expected: Floats  # power per cell, from the frames just before and after the mark
    quieter_side: Floats  # power per bin, as a column

    @property
    def power(self) -> Floats:
        return self.cells.real**2 + self.cells.imag**2

    def excess(self) -> Floats:
        smooth = blur(blur(self.power, 0.3), 0.3, axis=1)
        return np.maximum(smooth - _HEADROOM * self.expected, 0) * self.marked

    def scaled(self, change: Floats) -> Floats:
        """Return what is added to the signal by adding `change` times each cell."""
        return self.stft.inverse(self.cells * change, len(self.signal))


def shortfall(spectrogram: MarkedSpectrogram) -> Floats:
    """Return the gain, 1 or more, that brings the marked cells' local level up to the expected one."""
    width = max(len(spectrogram.cells) // 24, 3)
    present = spectrogram.power * spectrogram.marked
    # An onset on one side is no reason to raise what comes before it.
    wanted = np.minimum(spectrogram.expected, _ABOVE_QUIETER * spectrogram.quieter_side) * spectrogram.marked
    have, want = (moving_mean(blur(power, 0.5, axis=1), width) for power in (present, wanted))
    added = (np.clip(want / np.maximum(have, TINY), 1, 1e4) - 1) * spectrogram.marked
    lacking = np.maximum(want - have, 0).sum(axis=0)
    added *= np.minimum(lacking / (np.sum(added * present, axis=0) + TINY), 1)
    return np.asarray(np.sqrt(1 + added))
