"""Tests whether the sound in a stretch continues the sound around it, by comparing it with a forecast."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from spectroedit.dsp.autoregression import Model, fit
from spectroedit.dsp.impulses import CONTEXT_SECONDS, Impulse
from spectroedit.dsp.interpolation import gradient, interpolate, precision_column
from spectroedit.dsp.windows import faded, window_over
from spectroedit.methods.excerpt import Excerpt, Span
from spectroedit.model.arrays import Floats

_SKIPPED_SECONDS = 0.001  # next to an impulse
_BRIEF_FOREIGN_SECONDS = 0.015
_MEMORY_SECONDS = 0.012
_COMPARED_SECONDS = 0.008  # of a forecast, which is poor further on
_STICKS_OUT = 1.5  # in amplitude
_AGREES = 0.85
_OUT_OF_PLACE = 0.5
_LEAST_EXPLAINED = 0.05  # of the energy, for a forecast to be evidence
_TAIL_SECONDS = 0.003
_MAX_TAIL = 384  # samples
_TAIL_GROWTH = 1.5
_TAIL_EVIDENCE = 8.0  # times the change in a fill that chance explains, in energy


def is_foreign(excerpt: Excerpt, row: int, first: Impulse, second: Impulse) -> bool:
    """Whether the sound between two breaks fails to continue the sound outside them."""
    rate = excerpt.rate
    reach, skip = round(_COMPARED_SECONDS * rate), round(_SKIPPED_SECONDS * rate)
    start, stop = first.stop + skip, second.start - skip
    if stop - start < max(skip, 1):
        return True
    signal, expected = excerpt.samples[row], _expected(excerpt, row, slice(first.start, second.stop))
    near = np.union1d(np.arange(start, min(start + reach, stop)), np.arange(max(stop - reach, start), stop))
    found, expected = signal[near], expected[near]
    if stop - start < _BRIEF_FOREIGN_SECONDS * rate:
        return bool(np.sum((found - expected) ** 2) > 0.03 * (expected @ expected))
    return bool(found @ expected < 0.7 * (expected @ expected))


def is_passing(excerpt: Excerpt, row: int, impulse: Impulse) -> bool:
    """Whether the sound goes on as it would have: a click that rings starts just as a break does."""
    skip, reach = round(_SKIPPED_SECONDS * excerpt.rate), round(_COMPARED_SECONDS * excerpt.rate)
    start, stop = max(min(impulse.start, impulse.position), 0), impulse.stop + skip
    signal = excerpt.samples[row]
    before, after = signal[max(start - reach, 0) : start], signal[stop : stop + reach]
    if min(len(before), len(after)) < reach:
        return False
    if np.abs(signal[start:stop]).max() > _STICKS_OUT * np.abs(np.r_[before, after]).max():
        return True
    context = round(CONTEXT_SECONDS * excerpt.rate)
    agreements = []
    for known, found in ((signal[:start], after), (signal[stop:][::-1], before[::-1])):
        known = known[-context:]
        model = fit(known, _order(excerpt.rate, len(known)), faded(len(known), len(known) // 8))
        expected = model.extrapolate(known, stop - start + reach)[-reach:]
        agreements.append(2 * (found @ expected) / (found @ found + expected @ expected + 1e-60))
    return bool(max(agreements) > _AGREES)


def is_out_of_place(excerpt: Excerpt, span: Span) -> bool:
    """Whether the middle of a mark is unlike what its surroundings predict, though no break shows."""
    inside, rows = excerpt.local(span), range(len(excerpt.channels))
    slack = (inside.stop - inside.start) // 5
    middle = slice(inside.start + slack, inside.stop - slack)
    found = excerpt.samples[:, middle].ravel()
    expected = np.concatenate([_expected(excerpt, row, inside)[middle] for row in rows])
    size, expected_size = np.linalg.norm(found), np.linalg.norm(expected)
    # A forecast of intact sound is right on average, however little of it it explains.
    unlike = found @ expected < _OUT_OF_PLACE * expected_size * min(size, expected_size)
    return bool(unlike and expected_size**2 > _LEAST_EXPLAINED * size**2)


def end_of_tail(excerpt: Excerpt, row: int, start: int, stop: int, impulses: list[Impulse]) -> int:
    """Return where a click has died away. A smooth tail is too predictable to be found with the click."""
    longest = min(round(_TAIL_SECONDS * excerpt.rate), _MAX_TAIL)
    last = min([start + longest, *(other.start for other in impulses if other.start > start)])
    ends = [stop]
    while ends[-1] < last:
        ends.append(min(start + max(round(_TAIL_GROWTH * (ends[-1] - start)), 8), last))
    if len(ends) == 1 or excerpt.suspect[start:last].any():
        return stop
    suspect = excerpt.suspect.copy()
    for other in impulses:
        suspect[other.start : max(other.stop, other.start + longest)] = True
    _, model = _surroundings(replace(excerpt, suspect=suspect), row, slice(start, last))
    if not model.order <= start < last <= len(suspect) - model.order:
        return stop
    # Each sample that is freed adds an independent term to the fill, which is small if it was intact.
    terms = linalg.solve_triangular(
        np.linalg.cholesky(linalg.toeplitz(precision_column(model, last - start))),
        np.eye(last - start),
        lower=True,
        check_finite=False,
    )
    weights = terms @ gradient(excerpt.samples[row], start, last, model)
    # At an onset the sound is less predictable than the model of its surroundings believes.
    variance = max(model.variance, 2 * float(np.median(weights[stop - start :] ** 2)))
    for end in ends[1:]:
        added = slice(stop - start, end - start)
        moved = np.sum((weights[added] @ terms[added]) ** 2)
        if moved > _TAIL_EVIDENCE * variance * np.sum(terms[added] ** 2):
            stop = end
    return stop


def _order(rate: int, known: int) -> int:
    return max(min(round(_MEMORY_SECONDS * rate), 512, known // 4), 1)


def _surroundings(excerpt: Excerpt, row: int, gap: slice) -> tuple[slice, Model]:
    """Return the frames around `gap`, and a model of one channel there."""
    context, usable = round(CONTEXT_SECONDS * excerpt.rate), ~excerpt.suspect
    usable[gap] = False
    around = slice(max(gap.start - context, 0), gap.stop + context)
    order = _order(excerpt.rate, int(np.sum(usable[around])))
    return around, fit(excerpt.samples[row, around], order, window_over(usable[around], order))


def _expected(excerpt: Excerpt, row: int, gap: slice) -> Floats:
    """Return one channel with `gap` predicted from the sound around it."""
    around, model = _surroundings(excerpt, row, gap)
    expected: Floats = excerpt.samples[row].copy()
    lost = excerpt.flags([])
    lost[gap] = True
    interpolate(expected[around], lost[around], model)
    return expected
