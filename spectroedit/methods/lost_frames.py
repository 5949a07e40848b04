"""Where the lost cells of an STFT lie, in frames and in samples."""

import numpy as np

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import runs
from spectroedit.model.task import LostCells


def stft_of(problem: LostCells) -> Stft:
    return Stft(2 * (len(problem.cells) - 1))


def damaged_frames(problem: LostCells) -> list[tuple[int, int]]:
    """Return the stretches of frames with lost cells. Stretches that share samples count as one."""
    damaged = np.asarray(problem.missing.any(axis=0))
    return [(int(first), int(stop)) for first, stop in runs(closed(damaged, OVERLAP - 2))]


def samples_under(first: int, stop: int, stft: Stft, length: int) -> slice:
    """Return the samples that the frames from `first` to `stop` cover."""
    return slice(
        max(first * stft.hop - stft.size // 2, 0), min((stop - 1) * stft.hop + stft.size // 2, length)
    )
