"""Tells an intruder from the programme under it, in the cells of a mark.

The paper's constraint keeps unmarked cells and forgets marked ones. Here it is soft: each marked cell is
believed in proportion to how little it exceeds the level that the surroundings lead us to expect.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.conjugate_gradients import conjugate_gradients
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import Stft
from spectroedit.dsp.windows import blur, faded, moving_mean, peaked
from spectroedit.model.arrays import Bools, Complexes, Floats

_HEADROOM = 1.5  # a cell may exceed its expected power this much before any of it counts as damage
_TRUST = 1.3
_LIKENESS = 3.0  # how sharply the most similar frames are preferred
_FROM_SIMILAR = 0.7
_INTRUDER_RANK = 2
_MODEL_SLACK = 2.0  # one model for the whole mark is surer of itself than it should be
_MEMORY_SECONDS = 0.0232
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
    examples: Floats  # power of the unmarked frames nearby, bins by frames

    @property
    def power(self) -> Floats:
        return self.cells.real**2 + self.cells.imag**2

    def excess(self, expected: Floats | None = None) -> Floats:
        smooth = blur(blur(self.power, 0.3), 0.3, axis=1)
        return (
            np.maximum(smooth - _HEADROOM * (self.expected if expected is None else expected), 0)
            * self.marked
        )

    def scaled(self, change: Floats) -> Floats:
        """Return what is added to the signal by adding `change` times each cell."""
        return self.stft.inverse(self.cells * change, len(self.signal))


def first_estimate(scene: MarkedSpectrogram) -> Floats:
    """Return the change to the signal that a Wiener filter makes."""
    damage = scene.excess()
    return scene.scaled(-damage / (damage + _TRUST * scene.expected))


def separate(scene: MarkedSpectrogram, rounds: int, steps: int = 3) -> Iterator[tuple[Floats, float]]:
    """Yield better changes, by minimising ‖Ax‖² plus the damage's cells squared over their variances."""
    stft, length = scene.stft, len(scene.signal)
    expected = _from_similar_frames(scene)
    damage = _simplified(scene.excess(expected))
    spread = np.sqrt(damage)
    weights = scene.cells * spread / (damage + _TRUST * expected)
    filtered = stft.inverse(spread * weights, length)
    order = max(min(round(_MEMORY_SECONDS * scene.rate), 1024, length // 4), 1)
    model = fit(scene.signal - filtered, order, peaked(length, length / 2, length / 2, 0))
    size = fft.next_fast_len(length, real=True)
    # In the cells' units, with a floor so that digital silence does not make the system singular.
    variance = model.variance / model.whitening(size) * float(stft.window @ stft.window)
    precision = 1 / (_MODEL_SLACK * variance + 1e-7 * float(damage.max()) + TINY)
    bins = np.linspace(0, len(precision) - 1, len(damage)).astype(int)
    typical = 1 / np.maximum(moving_mean(1 / precision, size // stft.size)[bins, None], TINY)

    def pull(signal: Floats) -> Complexes:
        return spread * stft.forward(fft.irfft(fft.rfft(signal, size) * precision, size)[:length])

    def normal(trial: Complexes) -> Complexes:
        return trial + pull(stft.inverse(spread * trial, length))

    remainder = scene.signal * faded(length, stft.size // 2) - filtered
    # ‖w‖² + ‖Ax‖². The cells of a real signal count once, and their inner product is 3/4 N of its own.
    objective = float(np.vdot(weights, weights).real)
    objective += 1.5 * stft.size / size * float(precision @ np.abs(fft.rfft(remainder, size)) ** 2) + TINY
    yield -filtered, objective
    solver = conjugate_gradients(normal, weights, pull(remainder) - weights, 1 / (1 + damage * typical))
    for _ in range(rounds):
        objective = max(objective - sum(next(solver) for _ in range(steps)), objective * 1e-3)
        # The filter knows when the programme changes and the model knows its phase: their errors differ.
        yield -(filtered + stft.inverse(spread * weights, length)) / 2, objective


def _from_similar_frames(scene: MarkedSpectrogram) -> Floats:
    """Refine the expected power from the frames nearby that best match what can be seen past the damage."""
    expected, frames = scene.expected.copy(), scene.marked.any(axis=0)
    if not scene.examples.size:
        return expected
    prior = expected[:, frames]
    examples = blur(blur(scene.examples, 0.2), 0.5, axis=1) + TINY
    seen, known = np.log(blur(blur(scene.power, 0.3), 0.3, axis=1)[:, frames] + TINY), np.log(examples)
    weights = prior**0.4 * prior / (prior + 0.3 * scene.excess()[:, frames])
    weights /= weights.sum(axis=0)
    offsets = np.sum(weights * seen, axis=0)[:, None] - weights.T @ known
    distances = weights.T @ known**2 - 2 * (weights * seen).T @ known - 0.7 * offsets**2
    shares = np.exp(-_LIKENESS * (distances - distances.min(axis=1, keepdims=True)))
    shares *= np.exp(0.7 * np.clip(offsets, -2, 1)) / shares.sum(axis=1, keepdims=True)
    expected[:, frames] = prior + _FROM_SIMILAR * (examples @ shares.T - prior)
    return expected


def _simplified(damage: Floats) -> Floats:
    """An intruder has few spectral shapes, so an excess that fits none of them is partly the programme's."""
    frames = damage.any(axis=0)
    magnitudes = np.sqrt(damage[:, frames])
    _, courses = np.linalg.eigh(magnitudes.T @ magnitudes)
    main = courses[:, -_INTRUDER_RANK:]
    simple = damage.copy()
    simple[:, frames] = magnitudes * np.maximum(magnitudes @ main @ main.T, 0.25 * magnitudes)
    return simple


def shortfall(scene: MarkedSpectrogram) -> Floats:
    """Return the gain, 1 or more, that brings the marked cells' local level up to the expected one."""
    width = max(len(scene.cells) // 24, 3)
    present = scene.power * scene.marked
    # An onset on one side is no reason to raise what comes before it.
    wanted = np.minimum(scene.expected, _ABOVE_QUIETER * scene.quieter_side) * scene.marked
    have, want = (moving_mean(blur(power, 0.5, axis=1), width) for power in (present, wanted))
    added = (np.clip(want / np.maximum(have, TINY), 1, 1e4) - 1) * scene.marked
    lacking = np.maximum(want - have, 0).sum(axis=0)
    added *= np.minimum(lacking / (np.sum(added * present, axis=0) + TINY), 1)
    return np.asarray(np.sqrt(1 + added))
