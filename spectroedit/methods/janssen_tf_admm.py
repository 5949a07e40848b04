"""Algorithm 1 of Mokrý, Balušík and Rajmic, "Janssen 2.0" (EUSIPCO 2025), with its settings."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.solvers import PeriodicFrame, admm
from spectroedit.dsp.stft import OVERLAP
from spectroedit.faults.excerpt import MAX_GAP_SECONDS, check_mark
from spectroedit.methods import find_method
from spectroedit.methods.lost_cells import damaged_frames, samples_under, stft_of
from spectroedit.methods.simulation import SimulatedLoss
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import Estimate, LostCells, Step, Task

_ORDER = 512
_CONTEXT_FRAMES = 5
_OUTER_ITERATIONS = 5
_INNER_ITERATIONS = 1000
_ITERATIONS_PER_STEP = 100
_RHO = 0.1
_WINDOW = 2048
_LONGEST_WINDOW_SECONDS = 0.128  # the paper's, which also keeps a repair near its mark


def repair(task: Task) -> Iterator[Step]:
    """Take the marked cells as lost. The frames next to them still hold damage, and put it back."""
    check_mark(task, MAX_GAP_SECONDS)
    window = min(_WINDOW, max(2 ** int(np.log2(_LONGEST_WINDOW_SECONDS * task.audio.rate)), 64))
    task = replace(
        task, mark=with_extent(task.mark, 0.01), settings=replace(task.settings, loss_window=window)
    )
    return SimulatedLoss(task).steps(find_method("janssen-tf-admm"))


def inpaint(problem: LostCells) -> Iterator[Estimate]:
    stft, stretches = stft_of(problem), damaged_frames(problem)
    signal = stft.inverse(problem.cells.astype(np.complex128), problem.length)
    yield Estimate(0.0, None, signal)
    outer = problem.settings.iterations or _OUTER_ITERATIONS
    steps = _INNER_ITERATIONS // _ITERATIONS_PER_STEP
    context = _CONTEXT_FRAMES
    if problem.settings.context_ms and problem.rate:
        context = max(round(problem.settings.context_ms / 1000 * problem.rate / stft.hop), OVERLAP)
    for index, (first, stop) in enumerate(stretches):
        count = -(-(stop - first + 2 * context) // OVERLAP) * OVERLAP
        frames = np.arange(count) + first - (count - (stop - first)) // 2
        frame = PeriodicFrame(stft, count)
        offset = int(frames[0]) * stft.hop
        positions = offset + np.arange(frame.length)
        segment = np.where(
            (positions >= 0) & (positions < len(signal)), signal.take(positions, mode="clip"), 0
        )
        exists = (frames >= 0) & (frames < problem.cells.shape[1])
        missing = problem.missing.T.take(frames, axis=0, mode="clip") & exists[:, None]
        # The frames at the segment's ends wrap around, so they come from the segment itself.
        observed, inner = frame.forward(segment), exists.copy()
        inner[: OVERLAP // 2] = inner[-1] = False
        observed[inner] = problem.cells.T[frames[inner]]
        under = samples_under(first, stop, stft, len(signal))
        for round_ in range(outer):
            model = fit(segment, min(_ORDER, frame.length // 4))
            iterates = admm(frame, segment, observed, missing, model, _RHO)
            for step in range(steps):
                segment = deque(islice(iterates, _ITERATIONS_PER_STEP), maxlen=1)[0]
                signal[under] = segment[under.start - offset : under.stop - offset]
                fraction = (index + (round_ + (step + 1) / steps) / outer) / len(stretches)
                yield Estimate(fraction, model.energy(segment, 0, len(segment)), signal, "Algorithm 1")
