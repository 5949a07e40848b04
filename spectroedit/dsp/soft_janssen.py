"""Janssen-TF with a soft constraint, which trusts each cell as far as it is programme.

Mokrý, Balušík and Rajmic, "Janssen 2.0" (EUSIPCO 2025), minimise ‖Ax‖² for an autoregressive model A, and
keep the reliable cells as they are. Here the intruder's cells n have variances v instead, and the problem is

    minimise ‖A(y − L*n)‖² + Σ |n|² / v

for the observed signal y. With n = √v w it is solved for w by conjugate gradients.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.conjugate_gradients import conjugate_gradients
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, faded, moving_mean, peaked
from spectroedit.model.arrays import Complexes, Floats

_MEMORY_SECONDS = 0.0464
_MOST_ORDER = 2048
_STEPS = 3  # of conjugate gradients, between two estimates


def soft_janssen(signal: Floats, gains: Floats, stft: Stft, rate: int) -> Iterator[tuple[Floats, float]]:
    """Yield ever better estimates of the intruder in `signal`, a vector, each with the objective.

    `gains` are bins by frames of `stft.forward(signal)`: the programme's share of each cell.
    """
    length, cells = len(signal), stft.forward(signal)
    power = blur(np.abs(cells) ** 2, 0.3, axis=1) + TINY
    variances = (1 - gains) * power
    spread = np.sqrt(variances)
    weights = cells * spread / power
    filtered = stft.inverse(spread * weights, length)
    order = max(min(round(_MEMORY_SECONDS * rate), _MOST_ORDER, length // 4), 1)
    model = fit(signal - filtered, order, peaked(length, length / 2, length / 2, 0))
    size = fft.next_fast_len(length, real=True)
    # In the cells' units, with a floor so that digital silence does not make the system singular.
    expected = model.variance / model.whitening(size) * float(stft.window @ stft.window)
    precision = (1 / (expected + 1e-7 * float(variances.max()) + TINY)).astype(signal.dtype)
    bins = np.linspace(0, len(precision) - 1, len(cells)).astype(int)
    typical = 1 / np.maximum(moving_mean(1 / precision, size // stft.size)[bins, None], TINY)

    def pull(residual: Floats) -> Complexes:
        return spread * stft.forward(fft.irfft(fft.rfft(residual, size) * precision, size)[:length])

    def normal(trial: Complexes) -> Complexes:
        return trial + pull(stft.inverse(spread * trial, length))

    remainder = signal * faded(length, stft.size // 2) - filtered
    # ‖w‖² + ‖Ax‖². The cells of a real signal count once, and their inner product is 3/4 N of its own.
    objective = float(np.vdot(weights, weights).real)
    objective += 1.5 * stft.size / size * float(precision @ np.abs(fft.rfft(remainder, size)) ** 2) + TINY
    solver = conjugate_gradients(normal, weights, pull(remainder) - weights, 1 / (1 + variances * typical))
    while True:
        objective = max(objective - sum(next(solver) for _ in range(_STEPS)), objective * 1e-3)
        yield stft.inverse(spread * weights, length), objective
