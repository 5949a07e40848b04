"""Measures of the shape of a mark."""

import math

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.marks import Mark, shaped

_AUDIBLE_HZ = 22_050
_MEL_CORNER_HZ = 700
_POINT_HZ = 100.0
_POINT_RATIO = 0.06  # a semitone


def with_extent(mark: Mark, seconds: float) -> Mark:
    """Return `mark` with each box of no duration or no height grown around its point."""
    boxes = mark.boxes.copy()
    instants, lines = boxes[:, 0] == boxes[:, 1], boxes[:, 2] == boxes[:, 3]
    if not (instants.any() or lines.any()):
        return mark
    boxes[instants, :2] += [-seconds, seconds]
    boxes[lines, 2:] += np.maximum(_POINT_HZ, _POINT_RATIO * boxes[lines, 2:]) * [-1, 1]
    return shaped(np.maximum(boxes, 0), mark)


def is_full_band(mark: Mark, rate: int) -> bool:
    boxes = mark.boxes
    return bool(np.all((boxes[:, 2] <= 0) & (boxes[:, 3] >= rate / 2)))


def height_of(mark: Mark, rate: int, start: float = 0.0, end: float = math.inf) -> float:
    """Return the share of a mel axis that `mark` covers at any moment between two times."""
    boxes, top = mark.boxes, min(rate / 2, _AUDIBLE_HZ)
    bands = np.unique(boxes[(boxes[:, 1] >= start) & (boxes[:, 0] <= end), 2:], axis=0)
    low, high = (_mel(np.minimum(bands, top)) / _mel(top)).T
    reached = np.r_[0, np.maximum.accumulate(high)[:-1]] if len(bands) else 0
    return float(np.sum(np.maximum(high - np.maximum(low, reached), 0)))


def is_band(mark: Mark, rate: int) -> bool:
    """Whether the mark covers less than half of the picture's height."""
    return 2 * height_of(mark, rate) < 1


def _mel(hertz: Floats | float) -> Floats:
    return np.asarray(np.log1p(hertz / _MEL_CORNER_HZ))


def shared_seconds(one: Mark, other: Mark) -> float:
    return min(one.end, other.end) - max(one.start, other.start)


def part_within(mark: Mark, start: float, end: float) -> Mark:
    """Return the part of `mark` between two times, which must hold some of it."""
    boxes = mark.boxes
    boxes = boxes[(boxes[:, 1] >= start) & (boxes[:, 0] <= end)]
    return shaped(np.column_stack([np.clip(boxes[:, :2], start, end), boxes[:, 2:]]), mark)
