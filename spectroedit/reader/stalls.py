"""Finds the digital silences that a stalling stream inserted: without one, the sound goes straight on.

Without a dropout or a pause it does not, and the prediction error jumps at the seam.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from spectroedit.dsp.autoregression import fit_each
from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats, Span, runs
from spectroedit.model.audio import Audio

_SHORTEST_SECONDS = 0.001
_BLOCK_SAMPLES = 2**20
_CONTEXT, _ORDER, _AHEAD = 768, 24, 6  # samples: on each side, of the model, and whose errors are summed
_TRIALS = 256  # seams that are tried between unrelated samples
_OWN_ZEROS = 2  # the sound may itself cross zero at an edge
_EDGE, _FADE, _FADED = (
    24,
    256,
    0.05,
)  # a fade's last samples have under this share of the power of those before
_BREAK = 10.0  # times the usual error
_TAIL = 4.0  # degrees of freedom of the errors
_KERNEL = 0.6  # nats
_FIRST_SHARE = 0.25  # of stalls among the silences, before any is seen


@dataclass(frozen=True)
class Silence:
    span: Span
    evidence: float  # nats in favour of a stall
    errors: tuple[float, ...]  # the negative log-likelihood of the seam, if 0, 1 or 2 of its zeros are kept


def silences_in(audio: Audio, span: Span) -> Iterator[tuple[float, list[Silence]]]:
    """Yield the fraction done and the silences so far that could be stalls."""
    shortest, size = max(round(_SHORTEST_SECONDS * audio.rate), 8), _BLOCK_SAMPLES // audio.channels
    zeros: list[list[int]] = []
    for start in range(span[0], span[1], size):
        block = audio.read(start, min(start + size, span[1]))
        for first, stop in (runs(np.count_nonzero(block, axis=1) == 0) + start).tolist():
            if zeros and zeros[-1][1] == first:
                zeros[-1][1] = stop
            elif stop - first >= shortest or stop == start + len(block):
                zeros.append([first, stop])
        yield (start + len(block) - span[0]) / (span[1] - span[0]) / 2, []
    long = [(first, stop) for first, stop in zeros if stop - first >= shortest]
    edges = [span[0], *(edge for each in long for edge in each), span[1]]
    found: list[Silence] = []
    for index, (first, stop) in enumerate(long):
        before = audio.read(max(first - _CONTEXT, edges[2 * index]), first)
        after = audio.read(stop, min(stop + _CONTEXT, edges[2 * index + 3]))
        if min(len(before), len(after)) > 2 * _ORDER:
            loudest = int(np.argmax(before.var(axis=0) + after.var(axis=0)))
            found += _weighed((first, stop), before[:, loudest], after[:, loudest])
        yield 0.5 + index / len(long) / 2, found


def stalls_among(silences: Sequence[Silence]) -> list[Span]:
    """In noise both readings are as likely, so there a silence is taken to be what the others are."""
    evidence, share = np.array([each.evidence for each in silences]), _FIRST_SHARE
    for _ in range(20):  # expectation–maximisation of the share
        chances = special.expit(evidence + special.logit(share))
        share = (chances.sum() + _FIRST_SHARE) / (len(silences) + 1)
    stalls = [each for each, chance in zip(silences, chances, strict=True) if chance > 0.5]
    # A stream stalls for whole buffers, so a length that recurs is the likelier.
    lengths = Counter(each.span[1] - each.span[0] for each in stalls)
    spans = []
    for each in stalls:
        start, stop = each.span
        costs = [
            error - math.log(0.1 + lengths[stop - start - kept] - (kept == 0))
            for kept, error in enumerate(each.errors)
        ]
        spans.append((start + int(np.argmin(costs)), stop))
    return spans


def find_stalls(audio: Audio, span: Span) -> list[Span]:
    *_, (_, silences) = (1.0, []), *silences_in(audio, span)
    return stalls_among(silences)


def _weighed(span: Span, before: Floats, after: Floats) -> Iterator[Silence]:
    """Yield nothing for a pause, which the sound fades into or out of."""
    size = min(len(before), len(after))
    models = fit_each(np.array([before[-size:], after[:size]]), _ORDER, hann(size))
    inner = np.concatenate(
        [sliding_window_view(side, _ORDER + _AHEAD) for side in (before[-size:], after[:size])]
    )
    taps = min((each.coefficients for each in models), key=lambda each: float(np.mean(_errors(inner, each))))
    usual = _errors(inner, taps)
    joined = _errors(np.r_[before[-_ORDER:], after[:_AHEAD]][None], taps)[0]
    if any(_fades(side, taps, max(float(np.median(usual)), joined)) for side in (before, after[::-1])):
        return
    rng = np.random.default_rng(0)
    pasts, futures = sliding_window_view(before[-_FADE:], _ORDER), sliding_window_view(after[:_FADE], _AHEAD)
    unrelated = np.column_stack([each[rng.integers(len(each), size=_TRIALS)] for each in (pasts, futures)])
    seams = np.array(
        [np.r_[before[-_ORDER:], np.zeros(kept), after[: _AHEAD - kept]] for kept in range(_OWN_ZEROS + 1)]
    )
    own, variance = _errors(seams, taps), float(np.median(usual)) / _AHEAD
    # Each zero that is kept must have been hit exactly, which is rare unless the steps are coarse.
    rarity = max(math.log(math.sqrt(2 * math.pi * variance) / _step(np.r_[before, after])), 0)
    costs = (_AHEAD + _TAIL) / 2 * np.log1p(own / (_TAIL * variance)) + rarity * np.arange(len(own))
    goes_on = _density(np.log(own), np.log(usual)) @ np.exp(-rarity * np.arange(len(own)))
    breaks = _density(np.log(own[:1]), np.log(_errors(unrelated, taps)))[0]
    yield Silence(span, math.log(goes_on / breaks), tuple(costs.tolist()))


def _fades(side: Floats, taps: Floats, usual_error: float) -> bool:
    """A low note is faint as it crosses zero too, but to stop it there is a break."""
    (into_silence,) = _errors(np.r_[side[-_ORDER:], np.zeros(_AHEAD)][None], taps)
    is_faint = np.mean(side[-_EDGE:] ** 2) < _FADED * np.mean(side[-_FADE:] ** 2) + _step(side) ** 2
    return bool(is_faint and into_silence < _BREAK * usual_error)


def _errors(rows: Floats, taps: Floats) -> Floats:
    """Return the energy of the prediction error in the last `_AHEAD` samples of each row."""
    return np.asarray(
        np.sum((sliding_window_view(rows, _ORDER + 1, axis=1) @ taps[::-1]) ** 2, axis=1) + TINY
    )


def _step(samples: Floats) -> float:
    return float(np.diff(np.unique(np.r_[samples, 0, 1])).min())


def _density(values: Floats, examples: Floats) -> Floats:
    """Estimate it with a kernel whose tails are as heavy as those of the log of a squared error."""
    return np.asarray(np.exp(-np.abs(values[:, None] - examples) / _KERNEL).mean(axis=1) + TINY)
