"""The soft solve, which trusts each sample by degree: Janssen's least-squares step for damage of known size.

The damage is d = s·u, where s is its deviation at each sample and u a first-order process of unit variance.
The estimate minimises ‖A(y − d)‖²/σ² + uᵀQu, with Q the inverse of u's covariance. A large s is a gap.
A small one hardly moves its sample, so a false alarm costs little, and a click's tail needs no end.
The model of the damage is after Godsill and Rayner, "Digital Audio Restoration" (Springer 1998).
"""

import numpy as np
from scipy.linalg import lapack

from spectroedit.dsp.autoregression import Model
from spectroedit.dsp.interpolation import banded_equations, groups
from spectroedit.model.arrays import Floats

_MOST_UNKNOWNS = 384  # solved together, unless they are one stretch
_LARGEST_RATIO = 1e5  # of damage to innovation: beyond it a sample is lost anyway, and precision too


def soft_solve(signal: Floats, observed: Floats, deviation: Floats, smoothness: Floats, model: Model) -> None:
    """Estimate `signal` anew, in place, wherever `deviation` is above zero.

    `smoothness` is the correlation of each sample's damage with that of the sample before it.
    """
    innovation = np.sqrt(model.variance)
    for indices in groups(deviation > 0, len(signal), _MOST_UNKNOWNS):
        signal[indices] = observed[indices]
        bands, pull = banded_equations(signal, indices, model)
        ratios = np.clip(deviation[indices] / innovation, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
        _add_prior(bands, 1 / ratios, smoothness[indices[1:]] * (indices[1:] - indices[:-1] == 1))
        _, change, failure = lapack.dpbsv(bands.T, pull, lower=True, overwrite_ab=True)
        if not failure:  # rounding can make a pure tone's system singular
            signal[indices] += change


def _add_prior(bands: Floats, trust: Floats, carried: Floats) -> None:
    weight = 1 / (1 - carried**2)
    bands[0, 0] += trust[0] ** 2
    bands[1:, 0] += weight * trust[1:] ** 2
    bands[:-1, 0] += weight * (carried * trust[:-1]) ** 2
    bands[:-1, 1:2] -= (weight * carried * trust[:-1] * trust[1:])[:, None]
