"""Names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Span = tuple[int, int]  # first sample, and one past the last


def runs(flags: Bools) -> Ints:
    """Return a row of (start, stop) for each run of True."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges: Ints = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges.reshape(-1, 2)


def highest_in(values: Floats, spans: Ints) -> Floats:
    """Return the highest value in each row of (start, stop). None may be empty."""
    return np.maximum.reduceat(np.append(values, values[-1:]), spans.clip(0, len(values)).ravel())[::2]
