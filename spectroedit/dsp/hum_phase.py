"""Follows a hum's phase through wow and cuts, by Viterbi's algorithm over the shifts of its waveform.

All harmonics turn with the fundamental, so one phase describes them. Arrays of envelopes are harmonics
by the times of `NarrowBands`.
"""

from itertools import accumulate

import numpy as np
from scipy import linalg

from spectroedit.dsp.narrow_bands import NOISE_HZ, NarrowBands
from spectroedit.model.arrays import Complexes, Floats, Ints

HIGHEST_GUIDE = 16  # harmonic; the steps of phase are too coarse for any above
_PHASES = 96
_SLIPS = np.arange(-2, 3)  # steps of phase from one moment to the next
_SLIP_COSTS = (6.0, 1.0)  # nats, for a steady hum and for one on a wowing tape
_JUMP_COST = 25.0
_WOW_MARGIN = 0.08  # nats at each moment, by which the freer course must fit better
_WAVEFORM_SECONDS = 2.0
_MISFIT = 0.05  # of a harmonic's power: how closely the waveform is expected to fit
_GLANCE_SECONDS = 0.04
_WOW = 0.01  # of the frequency, in one second
_SHORTEST_SECONDS = 0.25  # between cuts
_CUT_REACH_SECONDS = 0.1


class Guides:
    """The low harmonics that the phase is read from. `usual` are their amplitudes."""

    def __init__(self, bands: NarrowBands, hertz: float, numbers: Floats, usual: Floats) -> None:
        self._bands, self.hertz, self.numbers = bands, hertz, numbers
        self.envelopes = bands.envelopes(numbers * hertz)
        self.waveform = _clearest(bands, self.envelopes, usual[:, None])
        self.scores = _scores(self.envelopes / self.waveform, numbers)

    def misfit(self, phase: Floats) -> float:
        """Return the mean log power that a waveform leaves, if its phase runs ahead so."""
        bands, usual = self._bands, np.abs(self.waveform) ** 2
        steadied = self.envelopes * np.exp(-1j * np.outer(self.numbers, phase))
        share = bands.share(np.ones(1))
        means, _ = bands.mean(steadied, share / (bands.power(steadied) + usual), _WAVEFORM_SECONDS)
        return float(np.mean(np.log(bands.power(steadied - means) + _MISFIT * usual) @ share) / share.sum())


def find_cuts(signal: Floats, tracked: Floats, bands: NarrowBands, guides: Guides) -> list[int]:
    """Return the samples at which the phase jumps, if that fits better than the unbroken `tracked` phase.

    Wow would show as many small jumps, so it is tried too.
    """
    steady, wowing = (_likeliest(guides.scores, cost) for cost in _SLIP_COSTS)
    steady_misfit, wowing_misfit = (guides.misfit(_filled(each, bands)) for each in (steady, wowing))
    heard, turns = wowing if wowing_misfit + _WOW_MARGIN < steady_misfit else steady
    if guides.misfit(_filled((heard, turns), bands)) > guides.misfit(tracked):
        return []
    cuts, shortest = [0], _SHORTEST_SECONDS * bands.rate
    for jump in np.flatnonzero(np.abs(np.diff(turns)) > 2 * np.pi * (_SLIPS[-1] + 0.5) / _PHASES).tolist():
        sides = guides.waveform * np.exp(1j * np.outer(guides.numbers, turns[jump : jump + 2]))
        cut = _cut_between(
            signal, bands, bands.times[heard[jump : jump + 2]], guides.numbers * guides.hertz, sides
        )
        if cuts[-1] + shortest < cut < len(signal) - shortest:
            cuts.append(cut)
    return cuts[1:]


def with_wow(steady: Floats, bands: NarrowBands, guides: Guides) -> Floats:
    """Return a freer course of the phase if it fits clearly better than `steady`, or else that."""
    phase, waveform, numbers = (
        _filled(_likeliest(guides.scores, _SLIP_COSTS[1]), bands),
        guides.waveform,
        guides.numbers,
    )
    share, floor = bands.share(np.ones(1)), 0.2 * _MISFIT * np.abs(waveform) ** 2
    for _ in range(3):  # Gauss-Newton steps, on the waveform and the phase in turn
        steadied = guides.envelopes * np.exp(-1j * np.outer(numbers, phase))
        weights = share / (bands.power(steadied - waveform) + floor)
        waveform = np.average(steadied, axis=1, weights=weights + 1e-30, keepdims=True)
        knowledge = numbers**2 @ (weights * np.abs(waveform) ** 2) + 1e-9
        errors = numbers @ (weights * (steadied * waveform.conj()).imag) / knowledge
        phase = stiffened(
            phase + errors, 2 * NOISE_HZ * bands.step * knowledge / stiffness_of(_WOW * guides.hertz, bands)
        )
    return phase if guides.misfit(phase) + _WOW_MARGIN < guides.misfit(steady) else steady


def _filled(path: tuple[Ints, Floats], bands: NarrowBands) -> Floats:
    heard, turns = path
    return np.interp(np.arange(len(bands.times)), heard, turns) if len(heard) else np.zeros(len(bands.times))


def _scores(ratios: Complexes, numbers: Floats) -> Floats:
    """Return the log likelihood at each moment of each step of phase, and last of no hum at all.

    It has heavy tails, so a harmonic that the programme covers says next to nothing.
    """
    scores = np.zeros((ratios.shape[1], _PHASES + 1), np.float32)
    for row, number in zip(ratios.astype(np.complex64)[:, :, None], numbers, strict=True):
        expected = np.r_[np.exp(2j * np.pi * number * np.arange(_PHASES) / _PHASES), 0].astype(np.complex64)
        scores -= np.log(
            (row.real - expected.real) ** 2 + (row.imag - expected.imag) ** 2 + np.float32(_MISFIT)
        )
    return scores


def _likeliest(scores: Floats, slip_cost: float) -> tuple[Ints, Floats]:
    """Return the moments at which there is hum, and its phase at each."""
    # The last column of `sources` is the best state of all, from which any may be reached by a jump.
    sources = np.c_[(np.arange(_PHASES + 1)[:, None] + _SLIPS) % _PHASES, np.zeros(_PHASES + 1, int)]
    sources[_PHASES] = _PHASES
    costs, rows = np.r_[slip_cost * _SLIPS**2, _JUMP_COST], np.arange(_PHASES + 1)
    totals, origins = np.zeros(_PHASES + 1), np.empty(scores.shape, np.int16)
    for moment, score in enumerate(scores):
        sources[:, -1] = totals.argmax()
        ways = totals[sources] - costs
        best = ways.argmax(axis=1)
        origins[moment], totals = sources[rows, best], ways[rows, best] + score
    states = np.array(
        list(accumulate(origins[:0:-1], lambda state, origin: origin[state], initial=totals.argmax()))
    )[::-1]
    heard = np.flatnonzero(states < _PHASES)
    return heard, np.unwrap(states[heard] * (2 * np.pi / _PHASES))


def stiffness_of(wander_hz: float, bands: NarrowBands) -> float:
    """Return the precision of the phase's second difference. The frequency wanders so far in a second."""
    return float(1 / ((2 * np.pi * wander_hz) ** 2 * bands.step**3))


def stiffened(values: Floats, weights: Floats) -> Floats:
    """Return the curve with the least sum of squared bending and weighted distance from `values`."""
    inner, weights = np.ones(len(values) - 2), weights + 1e-11
    bands = np.zeros((3, len(values)))
    bands[0] = np.convolve(inner, [1, 4, 1]) + weights
    bands[1, :-1], bands[2, :-2] = np.convolve(inner, [-2, -2]), inner
    bending = np.convolve(np.diff(values, 2), [1, -2, 1])
    return np.asarray(values - linalg.solveh_banded(bands, bending, lower=True))


def _clearest(bands: NarrowBands, envelopes: Complexes, usual: Floats) -> Complexes:
    """Return the harmonics at the moment when they are steadiest and nearest to their usual size."""
    means = usual * np.exp(1j * np.angle(bands.smooth(envelopes, _GLANCE_SECONDS)))
    misfits = np.log(bands.power(envelopes - means) + _MISFIT * usual**2).sum(axis=0)
    return np.asarray(means[:, [misfits.argmin()]])


def _cut_between(signal: Floats, bands: NarrowBands, seconds: Floats, hertz: Floats, sides: Complexes) -> int:
    """Return the sample up to which the first column of `sides` fits best, and from which the second."""
    reach = np.array([-1, 1]) * _CUT_REACH_SECONDS
    near = slice(*np.clip((seconds + reach) * bands.rate, 0, len(signal)).astype(int))
    before, after = ((signal - bands.signal(hertz, side[:, None]))[near] ** 2 for side in sides.T)
    return int(near.start + np.argmin(np.r_[0, np.cumsum(before - after)]))
