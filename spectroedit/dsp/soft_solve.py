"""The soft solve, which trusts each sample by degree: Janssen's least-squares step for damage of known size.

The damage is d = s·u, where s is its deviation at each sample and u a first-order process of unit variance.
The estimate minimises ‖A(y − d)‖²/σ² + uᵀQu, with Q the inverse of u's covariance. A large s is a gap.
A small one hardly moves its sample, so a false alarm costs little, and a click's tail needs no end.
"""

import numpy as np
from scipy.linalg import lapack

from spectroedit.dsp.autoregression import Model
from spectroedit.dsp.interpolation import groups, normal_equations
from spectroedit.model.arrays import Floats, Ints

_MOST_UNKNOWNS = 384  # solved together, unless they are one stretch
_LARGEST_RATIO = 1e5  # of damage to innovation: beyond it a sample is lost anyway, and precision too


def soft_solve(
    signal: Floats,
    observed: Floats,
    deviation: Floats,
    smoothness: Floats,
    model: Model,
    most: int = _MOST_UNKNOWNS,
) -> None:
    """Estimate `signal` anew, in place, wherever `deviation` is above zero.

    `smoothness` is the correlation of each sample's damage with that of the sample before it.
    """
    innovation = np.sqrt(model.variance)
    for indices in groups(deviation > 0, model.order, most):
        signal[indices] = observed[indices]
        normal, pull = normal_equations(signal, indices, model)
        scale = np.minimum(deviation[indices] / innovation, _LARGEST_RATIO)
        normal = np.ascontiguousarray(normal * scale * scale[:, None])
        _add_prior(normal, indices, smoothness[indices])
        _, change, failure = lapack.dposv(normal.T, scale * pull, overwrite_a=True)
        if not failure:  # rounding can make a pure tone's system singular
            signal[indices] += scale * change


def _add_prior(normal: Floats, indices: Ints, smoothness: Floats) -> None:
    carried = smoothness[1:] * (indices[1:] - indices[:-1] == 1)
    weight, entries, step = 1 / (1 - carried**2), normal.reshape(-1), len(indices) + 1
    entries[0] += 1
    entries[step::step] += weight
    entries[:-1:step] += weight * carried**2
    entries[1::step] -= weight * carried
    entries[step - 1 :: step] -= weight * carried
