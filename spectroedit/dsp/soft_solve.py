"""The soft solve, which trusts each sample by degree: Janssen's least-squares step for damage of known size.

The damage is d = s·u, where s is its deviation at each sample and u a first-order process of unit variance.
The estimate minimises ‖A(y − d)‖²/σ² + uᵀQu, with Q the inverse of u's covariance. A large s is a gap.
A small one hardly moves its sample, so a false alarm costs little, and a click's tail needs no end.
The model of the damage is after Godsill and Rayner, "Digital Audio Restoration" (Springer 1998).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from spectroedit.dsp.autoregression import Model
from spectroedit.dsp.interpolation import RIDGE, banded_equations, groups
from spectroedit.model.arrays import Floats, Ints

_MOST_UNKNOWNS = 384  # solved together, unless they are one stretch
_CLUSTER_GAP = 8  # samples
_LARGEST_RATIO = 1e5  # of damage to innovation: beyond it a sample is lost anyway, and precision too


def soft_solve(signal: Floats, observed: Floats, deviation: Floats, smoothness: Floats, model: Model) -> None:
    """Estimate `signal` anew, in place, wherever `deviation` is above zero.

    `smoothness` is the correlation of each sample's damage with that of the sample before it.
    """
    innovation = np.sqrt(model.variance)
    for indices in groups(deviation > 0, len(signal), _MOST_UNKNOWNS):
        signal[indices] = observed[indices]
        bands, pull = banded_equations(signal, indices, model)
        prior = _prior(indices, deviation[indices] / innovation, smoothness[indices])
        signal[indices] += _solved(bands, pull, prior)


def soft_step(
    places: Ints,
    gradient: Floats,
    removed: Floats,
    ratios: Floats,
    smoothness: Floats,
    columns: Floats,
    owners: Ints,
) -> Floats:
    """Return a block-Jacobi step towards the soft solve, for the samples at `places` under many models.

    The next four have a value for each place: AᵀAx of the present estimate, what that has removed, the ratio
    of damage to innovation, and the smoothness. `owners` give its row of `columns`, the first ones of AᵀA.
    Clusters of samples are solved apart, each taking the others as they stand, which keeps the bands narrow.
    """
    reach = columns.shape[1] - 1
    starts = np.r_[True, (np.diff(places) > _CLUSTER_GAP) | (np.diff(owners) != 0)]
    spread = places + np.cumsum(starts) * (reach + 1)
    prior = _prior(spread, ratios, smoothness)
    pull = prior[:, 0] * removed - gradient
    pull[:-1] += prior[:-1, 1] * removed[1:]
    pull[1:] += prior[:-1, 1] * removed[:-1]
    table = np.pad(columns, ((0, 0), (0, 1)))
    table[:, 0] *= 1 + RIDGE
    # Clusters of like width share one banded system.
    widths, firsts = (
        spread.searchsorted(spread + reach, "right") - np.arange(len(places)),
        np.flatnonzero(starts),
    )
    classes = np.repeat(
        np.ceil(2 * np.log2(np.maximum.reduceat(widths, firsts))), np.diff(firsts, append=len(places))
    )
    steps = np.empty(len(places))
    for each in np.unique(classes):
        own = np.flatnonzero(classes == each)
        width, at = int(widths[own].max()), spread[own]
        lags = sliding_window_view(np.r_[at, np.full(width - 1, at[-1] + reach + 1)], width) - at[:, None]
        np.minimum(lags, reach + 1, out=lags)
        lags += owners[own, None] * (reach + 2)
        steps[own] = _solved(table.take(lags), pull[own], prior[own])
    return steps


def _prior(indices: Ints, ratios: Floats, smoothness: Floats) -> Floats:
    """Return Q's diagonal and the one beside it, as columns. `ratios` are of damage to innovation."""
    trust = 1 / np.clip(ratios, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    carried = smoothness[1:] * (indices[1:] - indices[:-1] == 1)
    weight, prior = 1 / (1 - carried**2), np.zeros((len(trust), 2))
    prior[:1, 0], prior[1:, 0] = trust[:1] ** 2, weight * trust[1:] ** 2
    prior[:-1, 0] += weight * (carried * trust[:-1]) ** 2
    prior[:-1, 1] = -weight * carried * trust[:-1] * trust[1:]
    return prior


def _solved(bands: Floats, pull: Floats, prior: Floats) -> Floats:
    bands[:, :2] += prior[:, : bands.shape[1]]
    _, change, failure = lapack.dpbsv(bands.T, pull, lower=True, overwrite_ab=True)
    return np.zeros(len(pull)) if failure else np.asarray(change)  # rounding can make a pure tone's singular
