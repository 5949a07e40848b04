"""Iterative solvers. Each works in short steps, so none holds the GIL for long."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spectroedit.dsp.autoregression import Model
from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Bools, Complexes, Floats

Vector = NDArray[Any]


def conjugate_gradients(
    operator: Callable[[Vector], Vector], solution: Vector, residual: Vector, scaling: Vector | float = 1.0
) -> Iterator[float]:
    """Improve `solution` in place for ever, and yield by how much each step lowers the quadratic.

    `residual` is the right-hand side less `operator(solution)`, and `scaling` a diagonal preconditioner.
    SciPy's `cg` cannot pause between steps, which a live display and Cancel both need.
    """
    direction = scaling * residual
    size = _dot(residual, direction)
    while True:
        image = operator(direction)
        curvature = _dot(direction, image)
        if not (curvature > 0 and size > 0):
            yield 0.0
            continue
        step = size / curvature
        solution += step * direction
        residual = residual - step * image
        scaled = scaling * residual
        previous, size = size, _dot(residual, scaled)
        direction = scaled + size / previous * direction
        yield step * previous


def _dot(left: Vector, right: Vector) -> float:
    return float(np.vdot(left, right).real)


class PeriodicFrame:
    """The STFT of a periodic signal as a Parseval frame, frames by bins. Frame 0 is centred on sample 0."""

    def __init__(self, stft: Stft, frames: int) -> None:
        self.length = frames * stft.hop
        self._stft = stft
        self._indices = (
            np.arange(frames)[:, None] * stft.hop + np.arange(stft.size) - stft.size // 2
        ) % self.length
        self._dual = stft.window * stft.hop / np.sum(stft.window**2)

    def forward(self, signal: Floats) -> Complexes:
        cells: Complexes = fft.rfft(signal[self._indices] * self._stft.window)
        return cells

    def inverse(self, cells: Complexes) -> Floats:
        frames = fft.irfft(cells, self._stft.size) * self._dual
        return np.asarray(np.bincount(self._indices.ravel(), frames.ravel(), self.length), np.float64)


def admm(
    frame: PeriodicFrame, signal: Floats, observed: Complexes, missing: Bools, model: Model, rho: float
) -> Iterator[Floats]:
    """Yield the iterates of Algorithm 1 of Mokrý, Balušík and Rajmic (2025), with A taken as circulant."""
    response = 1 / (1 + model.whitening(frame.length) / rho)
    cells = frame.forward(signal)
    dual = np.zeros_like(cells)
    while True:
        signal = fft.irfft(fft.rfft(frame.inverse(cells - dual)) * response, frame.length)
        dual += frame.forward(signal)
        cells = np.where(missing, dual, observed)
        dual -= cells
        yield signal
