"""The least-squares step of Janssen's method: the lost samples that an AR model finds most likely."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import linalg

from spectroedit.dsp.autoregression import MAX_LEVINSON, Model, convolve
from spectroedit.dsp.windows import ramp
from spectroedit.model.arrays import Bools, Floats, Ints, runs

_MAX_DENSE = 768  # unknowns solved together where the system is not Toeplitz
_MAX_PINNED = 512  # samples beyond a long gap that an extrapolation is made to meet
_FEW_PRODUCTS = 400_000  # which take less time than three FFTs
RIDGE = 1e-13


def interpolate(signal: Floats, lost: Bools, model: Model) -> None:
    """Replace the `lost` samples of `signal`, in place.

    Gaps too large to solve together are solved in turn, each taking the others as they stand.
    """
    for indices in groups(lost, model.order, _MAX_DENSE):
        start, stop = int(indices[0]), int(indices[-1]) + 1
        before, after = start, len(signal) - stop
        signal[indices] = 0
        if min(before, after) >= model.order and len(indices) == stop - start <= MAX_LEVINSON:
            column, pull = _precision_column(model, stop - start), -_gradient(signal, start, stop, model)
            signal[indices] = linalg.solve_toeplitz(column, pull, check_finite=False)
        elif len(indices) > _MAX_DENSE:
            _bridge(signal, start, stop, model)
        else:
            signal[indices] = np.linalg.solve(*normal_equations(signal, indices, model))


def groups(lost: Bools, reach: int, most: int) -> Iterator[Ints]:
    """Yield the indices of the stretches that lie within `reach` of each other, about `most` at a time."""
    indices, first, count, end = np.flatnonzero(lost), 0, 0, 0
    for start, stop in runs(lost).tolist():
        if count and (start - end >= reach or count + stop - start > most):
            yield indices[first : first + count]
            first, count = first + count, 0
        count, end = count + stop - start, stop
    if count:
        yield indices[first:]


def _gradient(signal: Floats, start: int, stop: int, model: Model) -> Floats:
    """Return AᵀAx from `start` to `stop`, with zeros beyond the signal's ends."""
    order = model.order
    around = signal[max(start - order, 0) : stop + order]
    first, kernel = order + min(start, order), np.concatenate([model.precision[:0:-1], model.precision])
    if len(around) == stop - start + 2 * order and (stop - start) * len(kernel) < _FEW_PRODUCTS:
        return np.correlate(around, kernel)
    return convolve(around, kernel)[first : first + stop - start]


def _precision_column(model: Model, length: int) -> Floats:
    """Return the first `length` entries of AᵀA's first column, safely positive definite."""
    column = np.zeros(length)
    column[: model.order + 1] = model.precision[:length]
    column[0] *= 1 + RIDGE
    return column


def normal_equations(signal: Floats, indices: Ints, model: Model) -> tuple[Floats, Floats]:
    """Return the matrix and the right side whose solution, added to those samples, minimises ‖Ax‖²."""
    start, stop = int(indices[0]), int(indices[-1]) + 1
    if min(start, len(signal) - stop) >= model.order:
        normal = _precision_column(model, stop - start)[np.abs(indices[:, None] - indices)]
        return normal, -_gradient(signal, start, stop, model)[indices - start]
    if start > len(signal) - stop:
        normal, pull = normal_equations(signal[::-1], len(signal) - 1 - indices[::-1], model)
        return normal[::-1, ::-1], pull[::-1]
    # Near the start, the backward prediction error serves: it needs no samples before the first.
    first = max(start - model.order, 0)
    error = model.backward_error(signal[first : stop + model.order])[: stop - first]
    lags = indices - np.arange(first, stop)[:, None]
    rows = np.r_[model.coefficients, 0][np.where((lags < 0) | (lags > model.order), -1, lags)]
    normal = rows.T @ rows
    normal[np.diag_indices_from(normal)] *= 1 + RIDGE
    return normal, -rows.T @ error


def banded_equations(signal: Floats, indices: Ints, model: Model) -> tuple[Floats, Floats]:
    """Return the normal equations with each row from its diagonal on, as far as any samples interact.

    The transpose is LAPACK's lower band.
    """
    start, stop, order = int(indices[0]), int(indices[-1]) + 1, model.order
    rows = np.arange(len(indices))
    width = int(np.max(indices.searchsorted(indices + order, "right") - rows))
    if min(start, len(signal) - stop) < order:
        normal, pull = normal_equations(signal, indices, model)
        return np.take_along_axis(np.pad(normal, ((0, 0), (0, width))), rows[:, None] + range(width), 1), pull
    padded = np.concatenate([indices, np.full(width - 1, stop + order)])
    later = as_strided(padded, (len(indices), width), padded.strides * 2)
    bands = _precision_column(model, order + 2).take(later - indices[:, None], mode="clip")
    return bands, -_gradient(signal, start, stop, model)[indices - start]


def _bridge(signal: Floats, start: int, stop: int, model: Model) -> None:
    """Fill a long gap by extrapolating from the side with more context, and meeting the other."""
    count, before, after = stop - start, start, len(signal) - stop
    if before < after:
        _bridge(signal[::-1], after, after + count, model)
    elif after >= model.order > _MAX_PINNED:
        # The exact solution nears this crossfade as the gap outgrows the model's memory.
        forward = model.extrapolate(signal[:start], count)
        backward = model.extrapolate(signal[stop:][::-1], count)[::-1]
        signal[start:stop] = forward + ramp(count) * (backward - forward)
    else:
        beyond = signal[stop : stop + min(model.order, _MAX_PINNED)]
        signal[start:stop] = _pinned(model.extrapolate(signal[:start], count + len(beyond)), beyond, model)


def _pinned(forecast: Floats, beyond: Floats, model: Model) -> Floats:
    """Return the gap's part of `forecast`, given that its last samples turned out to be `beyond`."""
    known, count = len(beyond), len(forecast) - len(beyond)
    if not known:
        return forecast
    response = np.r_[1.0, model.extrapolate(np.ones(1), len(forecast) - 1)]
    # The covariance of the forecast's errors grows by one outer product along each diagonal.
    covariance = np.zeros((known, known))
    covariance[0] = convolve(response, response[count::-1])[count : count + known]
    for row in range(1, known):
        covariance[row, row:] = covariance[row - 1, row - 1 : -1]
        covariance[row, row:] += response[count + row] * response[count + row :]
    covariance += np.triu(covariance, 1).T + np.eye(known) * 1e-10 * covariance[0, 0]
    weights = np.r_[np.zeros(count), np.linalg.solve(covariance, beyond - forecast[count:])]
    innovations = convolve(weights[::-1], response)[: len(forecast)][::-1]
    return forecast[:count] + convolve(innovations, response)[:count]
