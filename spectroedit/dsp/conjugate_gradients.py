"""Conjugate gradients, in steps so short that none holds the GIL for long."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]


def conjugate_gradients(
    operator: Callable[[Vector], Vector], solution: Vector, residual: Vector, scaling: Vector | float = 1.0
) -> Iterator[float]:
    """Improve `solution` in place for ever, and yield by how much each step lowers the quadratic.

    `residual` is the right-hand side less `operator(solution)`, and `scaling` a diagonal preconditioner.
    SciPy's `cg` cannot pause between steps, which a live display and Cancel both need.
    """
    direction = scaling * residual
    size = _dot(residual, direction)
    while True:
        image = operator(direction)
        curvature = _dot(direction, image)
        if not (curvature > 0 and size > 0):
            yield 0.0
            continue
        step = size / curvature
        solution += step * direction
        residual = residual - step * image
        scaled = scaling * residual
        previous, size = size, _dot(residual, scaled)
        direction = scaled + size / previous * direction
        yield step * previous


def _dot(left: Vector, right: Vector) -> float:
    return float(np.vdot(left, right).real)
