"""Janssen-TF-ADMM: Algorithm 1 of Mokrý, Balušík and Rajmic, "Janssen 2.0" (EUSIPCO 2025), with its settings.

    x     the signal
    L     the STFT, as a Parseval tight frame: L*L = I
    Y     the observed cells, of which some are reliable and the others lost
    a, A  the coefficients of an autoregressive (AR) model, and convolution with them

The outer loop fits a to x. The inner loop, with the split z = Lx and the scaled dual variable u, solves

    minimise ½‖Ax‖²  subject to  Lx = Y on the reliable cells.

It departs from the paper in one step. The segment is periodic already, so A is taken as circulant, and the
update of x is two FFTs in place of a Cholesky factor. `janssen_tf_fast` solves the same problem directly.
"""
# ruff: noqa: N803, N806

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.stft import Stft, frame_spectra
from spectroedit.model.arrays import Bools, Complexes, Floats, Span
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import Estimate, Iterate, LostCells, Profile, Task, check_mark
from spectroedit.processors import METHODS
from spectroedit.processors.cell_grid import with_loss_stft
from spectroedit.processors.excerpt import MAX_GAP_SECONDS
from spectroedit.processors.lost_frames import frames_to_solve, stft_of
from spectroedit.processors.options import CONTEXT, ITERATIONS
from spectroedit.processors.simulation import SimulatedLoss

_ORDER = 512
_OUTER_ITERATIONS = 5
_INNER_ITERATIONS = 1000
_RHO = 0.1
_WINDOW = 2048
_LONGEST_WINDOW_SECONDS = 0.128  # the paper's, which also keeps a repair near its mark
# The inner iterations that are shown. Most happens in the first few.
_SHOWN_AT_FIRST = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70)
_SHOWN_EVERY = 100


class PeriodicStft:
    """L and L* for a periodic signal, frames by bins. Frame 0 is centred on sample 0.

    The scale that makes the frame Parseval is all in L*, so that L gives cells on the scale of Y.
    Some windows and hops give no tight frame. Then L*L = I − `slack`, a diagonal that the update of x adds
    back (linearised ADMM). With the paper's it is zero.
    """

    def __init__(self, stft: Stft, frames: int) -> None:
        self.length, self._stft = frames * stft.hop, stft
        starts = np.arange(frames) * stft.hop - stft.size // 2
        self._indices = (starts[:, None] + np.arange(stft.size)) % self.length
        self._unrolled = np.arange(starts[0], starts[-1] + stft.size) % self.length
        coverage = np.bincount(self._indices.ravel(), np.tile(stft.window**2, frames))
        self._dual, self.slack = stft.window / coverage.max(), 1 - coverage / coverage.max()

    def __call__(self, x: Floats) -> Complexes:
        return frame_spectra(x[self._unrolled], self._stft.size, self._stft.hop, self._stft.window)

    def adjoint(self, cells: Complexes) -> Floats:
        frames = fft.irfft(cells, self._stft.size) * self._dual
        return np.asarray(np.bincount(self._indices.ravel(), frames.ravel(), self.length), np.float64)


def algorithm_1(
    x: Floats, L: PeriodicStft, Y: Complexes, reliable: Bools, outer_iterations: int
) -> Iterator[tuple[int, int, Floats, float]]:
    """Yield the outer and the inner iteration, counted from 1, with x and ‖Ax‖²."""
    for i in range(1, outer_iterations + 1):
        # The model: fit a to the current x, by the autocorrelation method.
        a = fit(x, min(_ORDER, len(x) // 4))
        inverse = 1 / (1 + a.whitening(len(x)) / _RHO)  # (I + AᵀA/ρ)⁻¹, which the DFT makes diagonal

        # The signal: ADMM, from z = Lx and u = 0.
        z = L(x)
        u = np.zeros_like(z)
        for k in range(1, _INNER_ITERATIONS + 1):
            # x = (I + AᵀA/ρ)⁻¹ L*(z − u)
            x = fft.irfft(fft.rfft(L.adjoint(z - u) + L.slack * x) * inverse, len(x))
            v = L(x) + u
            z = np.where(reliable, Y, v)  # z = Lx + u, with the reliable cells reset to Y
            u = v - z  # u = u + Lx − z
            if k % _SHOWN_EVERY == 0 or (i == 1 and k in _SHOWN_AT_FIRST):
                yield i, k, x, a.energy(x, 0, len(x))


def inpaint(problem: LostCells) -> Iterator[Estimate]:
    """Start from the inverse STFT of the masked cells, and solve each gap alone, in a segment around it."""
    stft, gaps, settings = stft_of(problem), frames_to_solve(problem), problem.settings
    signal = stft.inverse(problem.cells.astype(np.complex128), problem.length)
    yield Estimate(0.0, None, signal)
    outer, context = settings[ITERATIONS] or _OUTER_ITERATIONS, stft.overlap + 1  # the paper's 5 frames
    if settings[CONTEXT] and problem.rate:
        context = max(round(settings[CONTEXT] / 1000 * problem.rate / stft.hop), stft.overlap)
    for index, (first, stop) in enumerate(gaps):
        count = -(-(stop - first + 2 * context) // stft.overlap) * stft.overlap  # a whole number of windows
        frames = np.arange(count) + first - (count - (stop - first)) // 2
        offset, under = int(frames[0]) * stft.hop, stft.samples_under(first, stop, len(signal))
        for i, k, x, objective in algorithm_1(*_segment(problem, signal, frames), outer):
            # Only the samples under the lost frames are kept.
            signal[under] = x[under.start - offset : under.stop - offset]
            done = (i - 1 + k / _INNER_ITERATIONS) / outer
            note = f"Algorithm 1, model {i} of {outer}, iteration {k:,}"
            yield Estimate((index + done) / len(gaps), objective, signal, note)


def _segment(
    problem: LostCells, signal: Floats, frames: NDArray[np.intp]
) -> tuple[Floats, PeriodicStft, Complexes, Bools]:
    """Return x, L, Y and the reliable cells of `frames`, which may reach past the signal's ends."""
    stft = stft_of(problem)
    L = PeriodicStft(stft, len(frames))
    positions = frames[0] * stft.hop + np.arange(L.length)
    x = np.where((positions >= 0) & (positions < len(signal)), signal.take(positions, mode="clip"), 0)
    exists = (frames >= 0) & (frames < problem.cells.shape[1])
    lost = problem.missing.T.take(frames, axis=0, mode="clip") & exists[:, None]
    # The frames at the segment's ends wrap around, so they come from the segment itself.
    Y, inner = L(x), exists.copy()
    inner[: stft.overlap // 2] = inner[len(frames) + 1 - stft.overlap // 2 :] = False
    Y[inner] = problem.cells.T[frames[inner]]
    return x, L, Y, ~lost


@dataclass(frozen=True)
class MarkedCells(Profile):
    """Takes the marked cells as lost. The frames next to them still hold damage, and put it back."""

    stft: Stft

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        lost = replace(
            task, mark=with_extent(task.mark, 0.01), settings=with_loss_stft(task.settings, self.stft)
        )
        return SimulatedLoss(lost).iterates(METHODS["janssen-tf-admm"])


def analyse(task: Task) -> MarkedCells:
    check_mark(task, MAX_GAP_SECONDS)
    return MarkedCells(
        Stft(min(_WINDOW, max(2 ** int(np.log2(_LONGEST_WINDOW_SECONDS * task.audio.rate)), 64)))
    )
