"""Changes to the shape of a mark."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spectroedit.model.boxes import split_in_time, subtract
from spectroedit.model.marks import Mark, channels_of, shaped

_ON_GRID = 1e-6  # columns; rounding errors must not push an edge on to the next one


def bounds(marks: Sequence[Mark]) -> Mark:
    starts, ends, lows, highs = zip(
        *((mark.start, mark.end, mark.low, mark.high) for mark in marks), strict=True
    )
    return Mark(min(starts), max(ends), min(lows), max(highs))


def joined(mark: Mark, addition: Mark) -> Mark:
    return shaped(np.concatenate([mark.boxes, addition.boxes]), mark)


def erase(mark: Mark, eraser: Mark, channel_count: int) -> list[Mark]:
    """Return what is left of `mark` outside `eraser`, on the channels that both have."""
    own, erased = set(channels_of(mark, channel_count)), set(channels_of(eraser, channel_count))
    boxes = mark.boxes
    left = subtract(boxes, eraser.boxes)
    if left is boxes or not own & erased:
        return [mark]
    if own <= erased:
        return [shaped(area, mark) for area in split_in_time(left)]
    spared, hit = (replace(mark, channels=tuple(channels)) for channels in (own - erased, own & erased))
    return [spared, *(shaped(area, hit) for area in split_in_time(left))]


def snapped(mark: Mark, column_seconds: float, *, nearest: bool = False) -> Mark:
    """Widen a mark to the STFT columns that it touches, or move its edges to the `nearest` borders.

    Column k is centred on k hops.
    """
    boxes, slack = mark.boxes.copy(), 0.5 if nearest else _ON_GRID
    first = np.floor(boxes[:, 0] / column_seconds + 0.5 + slack)
    stop = np.maximum(np.ceil(boxes[:, 1] / column_seconds + 0.5 - slack), first + 1)
    boxes[:, 0], boxes[:, 1] = np.maximum(first - 0.5, 0) * column_seconds, (stop - 0.5) * column_seconds
    return shaped(np.unique(boxes, axis=0), mark)


def fitted(mark: Mark, target: Mark, nyquist: float) -> Mark:
    """Stretch a mark's shape to the bounds of `target`."""
    boxes = np.minimum(mark.boxes, [math.inf, math.inf, nyquist, nyquist])
    for columns, old, new in (
        (slice(0, 2), (mark.start, mark.end), (target.start, target.end)),
        (slice(2, 4), (mark.low, min(mark.high, nyquist)), (target.low, min(target.high, nyquist))),
    ):
        boxes[:, columns] = np.interp(boxes[:, columns], old, new) if old[0] < old[1] else new
    boxes[boxes[:, 3] >= nyquist, 3] = math.inf
    return shaped(boxes, mark)


def shifted(mark: Mark, seconds: float, limit: float) -> Mark | None:
    """Move a mark in time. Return the part of it that then lies before `limit`, if any."""
    boxes = mark.boxes + np.array([seconds, seconds, 0, 0])
    boxes = boxes[boxes[:, 0] < limit]
    boxes[:, :2] = np.clip(boxes[:, :2], 0, limit)
    return shaped(boxes, mark) if len(boxes) else None


def touches(mark: Mark, area: Mark) -> bool:
    """Say whether any of a mark lies within the bounds of `area`, on a channel of both."""
    if mark.start > area.end or mark.end < area.start:
        return False
    if mark.channels and area.channels and not set(mark.channels) & set(area.channels):
        return False
    start, end, low, high = mark.boxes.T
    return bool(((start <= area.end) & (end >= area.start) & (low <= area.high) & (high >= area.low)).any())
