"""The frames in which the lost cells of an STFT lie."""

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import closed
from spectroedit.model.arrays import Span, runs
from spectroedit.model.task import LostCells


def stft_of(problem: LostCells) -> Stft:
    return Stft(2 * (len(problem.cells) - 1), problem.settings.loss_overlap, problem.settings.loss_shape)


def damaged_frames(problem: LostCells) -> list[Span]:
    """Return the stretches of frames with lost cells. Stretches that share samples count as one."""
    damaged = closed(np.asarray(problem.missing.any(axis=0)), stft_of(problem).overlap - 2)
    return [(int(first), int(stop)) for first, stop in runs(damaged)]


def frames_to_solve(problem: LostCells) -> list[Span]:
    """Return the damaged stretches that the caller needs. The others are only not to be believed."""
    needed = problem.needed
    return [each for each in damaged_frames(problem) if needed is None or needed[slice(*each)].any()]
