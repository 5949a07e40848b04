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
    """Return one (start, stop) row for each stretch of True in a vector."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
