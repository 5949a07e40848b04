"""Hum estimation by complex demodulation: harmonics of slowly changing size on one drifting phase."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spectroedit.dsp.hum_phase import HIGHEST_GUIDE, Guides, find_cuts, stiffened, stiffness_of, with_wow
from spectroedit.dsp.hum_presence import not_silent, sounding
from spectroedit.dsp.narrow_bands import FLAT_HZ, NOISE_HZ, NarrowBands
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Complexes, Floats

CONTEXT_SECONDS = 6.0  # on each side; sound beyond it does not affect the estimate
MOST_DRIFT = 0.005  # of the frequency

_GUIDES = 16  # harmonics that the phase is read from
_SEARCH_SECONDS = 1.0
_SEARCH_STEP_HZ = 0.3  # at the highest guide
_STEP_COST = 3.0  # nats
_LOCK_SECONDS = (0.15, 0.3, 0.3)
_LEAST_TRUST = 0.1
_WANDER = 2e-4  # of the frequency, in one second

_MOST_GROWTH = 8.0

_SLOW_SECONDS = 2.0
_FAST_SECONDS = 0.3
_BESIDE_SECONDS = 0.08  # passes the two hertz on each side that show how uncertain a harmonic is
_FLUTTER = 0.1  # of a harmonic's amplitude, between the fast and the slow mean
_DOUBT, _LULL_DOUBT = 1.5, 8.0  # times its variance: the power below which an estimate is dropped
_FLOORS = (0.1, 0.01)  # of a harmonic's power, pass by pass: no pause is trusted as if it were quieter


@dataclass(frozen=True, eq=False)
class Comb:
    hertz: float  # the fundamental
    numbers: Floats  # each line's frequency over it: whole for a harmonic, but a motor has other lines too
    amplitudes: Floats  # as they usually are; zero where not yet known


class _Layer(NamedTuple):
    envelopes: Complexes
    presence: Floats  # from 0 to 1, at each sample or for all


@dataclass(frozen=True, eq=False)
class Hum:
    bands: NarrowBands
    hertz: Floats  # of each harmonic
    layers: list[_Layer]  # where it is as loud as usual, and where it is far weaker
    amplitudes: Floats
    clarity: Floats  # each harmonic's power over the variance of its estimate

    def waveform(self, gains: Floats | float = 1.0) -> Floats:
        """`gains` are for each harmonic at each of the bands' times."""
        parts = [
            self.bands.signal(self.hertz, each.envelopes * gains) * each.presence for each in self.layers
        ]
        return np.asarray(np.sum(parts, axis=0))


def estimate_hum(signal: Floats, rate: float, comb: Comb, *, may_cut: bool = True) -> list[tuple[slice, Hum]]:
    """Return the hum of each part of `signal` between the cuts at which its phase jumps."""
    bands, heard = NarrowBands(signal, rate), not_silent(signal, rate)
    low = (comb.amplitudes > 0) & (comb.numbers % 1 == 0) & (comb.numbers <= HIGHEST_GUIDE)
    # One line alone cannot be told from a note that passes over it.
    guides = Guides(bands, comb.hertz, comb.numbers[low], comb.amplitudes[low]) if low.sum() > 1 else None
    phase = _track(bands, comb, bands.share(heard))
    if guides and may_cut and (cuts := find_cuts(signal, phase, bands, guides)):
        parts = [slice(*each) for each in pairwise([0, *cuts, len(signal)])]
        return [(part, estimate_hum(signal[part], rate, comb, may_cut=False)[0][1]) for part in parts]
    phase = with_wow(phase, bands, guides) if guides else phase
    return [(slice(0, len(signal)), _on_phase(bands, heard, comb, phase))]


def _on_phase(bands: NarrowBands, heard: Floats, comb: Comb, phase: Floats) -> Hum:
    share = bands.share(heard)
    # Centred anew, the bands hold the high harmonics too.
    slope = (phase[-1] - phase[0]) / (bands.times[-1] - bands.times[0])
    hertz = comb.numbers * (comb.hertz + slope / (2 * np.pi))
    turning = np.exp(1j * np.outer(comb.numbers, phase - slope * bands.times))
    observed, usual = bands.envelopes(hertz) / turning, comb.amplitudes[:, None]

    def refit(envelopes: Complexes | float, floor: float) -> tuple[Complexes, Floats, Floats]:
        weights = 1 / (bands.power(observed - share * envelopes) + floor * usual**2)
        return *_fit(bands, observed, share, weights), weights

    # At first no moment counts as quieter than the hum, or those without it would outweigh the rest.
    envelopes, variance, weights = refit(0, 1)
    presence = np.minimum(heard, sounding(bands, hertz, usual * np.exp(1j * np.angle(envelopes)) * turning))
    share = bands.share(presence)
    for floor in _FLOORS:
        envelopes, variance, weights = refit(envelopes, floor)
    left = observed - share * envelopes
    envelopes = envelopes * _is_of_the_comb(np.abs(envelopes), comb.amplitudes)
    power = np.abs(envelopes) ** 2
    # The correction is limited to a share of the hum's size, so that a note is not subtracted.
    rest, precision = bands.mean(left, weights * share, _FAST_SECONDS)
    trust = _FLUTTER**2 * power * precision
    layers = [_Layer((_shrunk(envelopes, variance, _DOUBT) + rest * trust / (1 + trust)) * turning, presence)]
    if np.any(lull := heard - presence):
        faint = _shrunk(*_fit(bands, left, bands.share(lull), weights), _LULL_DOUBT)
        layers.append(_Layer(faint * (np.abs(faint) < usual) * turning, lull))
    mean_power, clarity = np.average([power, power / variance], axis=2, weights=share + 1e-9)
    return Hum(bands, hertz, layers, np.sqrt(mean_power), clarity)


def _is_of_the_comb(sizes: Floats, usual: Floats) -> Floats:
    """Return 0 where a harmonic has grown far more than the others. That is a tone or a note on its pitch."""
    known = usual > 0
    growth = np.maximum(np.median(sizes[known] / usual[known, None], axis=0), 1)
    limits = _MOST_GROWTH * growth * np.where(known, np.maximum(usual, 0.1 * usual.max()), np.inf)[:, None]
    return np.asarray(np.clip(2 - 2 * sizes / limits, 0, 1))


def _shrunk(envelopes: Complexes, variance: Floats, doubt: float) -> Complexes:
    return np.asarray(
        envelopes * (1 - doubt * variance / np.maximum(np.abs(envelopes) ** 2, doubt * variance))
    )


def _fit(bands: NarrowBands, observed: Complexes, share: Floats, weights: Floats) -> tuple[Complexes, Floats]:
    """Return the slow envelopes, and their variance as the sound just beside each harmonic shows it."""
    weights = weights * share**2
    scaled = observed / np.maximum(share, 1e-3)
    envelopes, precision = bands.mean(scaled, weights, _SLOW_SECONDS)
    beside = np.abs(bands.smooth(weights * (scaled - envelopes), _BESIDE_SECONDS)) ** 2
    total = np.maximum(
        bands.smooth(weights, _SLOW_SECONDS), 1e-6 * weights.mean(axis=1, keepdims=True) + 1e-30
    )
    seconds = min(_SLOW_SECONDS, len(share) * bands.step / (2 * np.sqrt(np.pi)))
    variance = bands.smooth(beside, _SLOW_SECONDS) / total**2 * (_BESIDE_SECONDS / seconds)
    return envelopes, np.maximum(variance, _SLOW_SECONDS / seconds / precision)


def _track(bands: NarrowBands, comb: Comb, share: Floats) -> Floats:
    """Return how far the fundamental's phase runs ahead of the comb's frequency."""
    known = np.flatnonzero(comb.amplitudes)
    envelopes = bands.envelopes(comb.numbers[known] * comb.hertz)
    usual = comb.amplitudes[known, None]
    weights = share / (bands.power(envelopes) + usual**2)
    guides = np.argsort(-np.mean(weights * usual**2.5, axis=1))[:_GUIDES]
    envelopes, usual, weights = envelopes[guides], usual[guides], weights[guides]
    numbers = comb.numbers[known[guides]]
    drift = _search(bands, envelopes / usual, weights * usual**2, numbers, comb.hertz)
    phase = 2 * np.pi * bands.step * np.cumsum(drift)
    for seconds in _LOCK_SECONDS:
        steadied = envelopes * np.exp(-1j * np.outer(numbers, phase))
        means, _ = bands.mean(steadied, weights, seconds)
        # A mean far above the hum's usual size is a note.
        sizes = np.abs(means) + 1e-15
        shown = np.minimum(sizes, usual**2 / sizes)
        weights = share / (bands.power(steadied - means * shown / sizes) + 0.1 * usual**2)
        trust = 1 / (1 + bands.smooth((sizes / usual - 1) ** 2, 2 * seconds).clip(0) / _FLUTTER**2)
        knowledge = np.maximum(bands.smooth(weights, seconds), 0) * (shown * numbers[:, None]) ** 2 * trust
        turns = np.angle(means[:, 1:] * means[:, :-1].conj()) / numbers[:, None]
        total = knowledge.sum(axis=0) + 1e-9
        # A line that beats with a note gets no weight, or the tracked phase would slip by a turn.
        phase[1:] += np.cumsum(
            np.sum((turns * knowledge[:, 1:] * (trust[:, 1:] > _LEAST_TRUST)), axis=0) / total[1:]
        )
        phase = stiffened(
            phase, 2 * NOISE_HZ * bands.step * total / stiffness_of(_WANDER * comb.hertz, bands)
        )
    return np.asarray(phase)


def _search(
    bands: NarrowBands, envelopes: Complexes, weights: Floats, numbers: Floats, hertz: float
) -> Floats:
    """Return the likeliest course of the fundamental, in hertz from `hertz`, by Viterbi's algorithm."""
    step = _SEARCH_STEP_HZ / numbers.max()
    reach = int(min(MOST_DRIFT * hertz, 2 * FLAT_HZ / numbers.max()) / step)
    offsets, length = np.arange(-reach, reach + 1), round(_SEARCH_SECONDS / bands.step)
    frames, shares = (
        sliding_window_view(np.pad(each, ((0, 0), (length // 2,) * 2)), length, axis=1)[:, :: length // 4]
        for each in (envelopes * weights, weights)
    )
    turns, window = (
        np.multiply.outer(np.outer(numbers, np.arange(length) * bands.step), offsets * step),
        hann(length),
    )
    total = (shares @ window)[..., None] + 1e-15
    sizes = np.abs(frames @ (np.exp(-2j * np.pi * turns) * window[:, None])) / total + 1e-15
    # The envelopes are in units of the hum's usual size, and what is far larger is a note.
    scores = np.sum(total * np.minimum(sizes, 1 / sizes), axis=0) * NOISE_HZ * bands.step
    costs, origins = _STEP_COST * (offsets[:, None] - offsets) ** 2, []
    totals = -0.1 * _STEP_COST * np.abs(offsets)
    for score in scores:
        ways = totals - costs
        origins.append(ways.argmax(axis=1))
        totals = ways.max(axis=1) + score
    path = list(accumulate(origins[:0:-1], lambda state, origin: origin[state], initial=totals.argmax()))[
        ::-1
    ]
    course = np.interp(
        np.arange(len(bands.times)), np.arange(len(path)) * (length // 4), offsets[path] * step
    )
    return bands.smooth(course, _SEARCH_SECONDS / 2)
