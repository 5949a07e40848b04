"""What the shape of a mark says about its meaning."""

import numpy as np

from spectroedit.model.arrays import Bools, Floats, runs
from spectroedit.model.boxes import to_cells
from spectroedit.model.marks import Mark, shaped

DAB_SECONDS = 0.15  # a longer mark that is not tall was drawn for its band

_AUDIBLE_HZ = 22_050
# A stroke is tall if it covers this share of the height of a linear or of a mel axis.
_TALL_LINEAR = 0.4
_TALL_MEL = 0.5
_MEL_CORNER_HZ = 700
_ROWS = 256
_COLUMN_SECONDS = 0.0005
_MAX_COLUMNS = 8192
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


def split_by_height(mark: Mark, rate: int) -> tuple[list[tuple[float, float]], Mark | None]:
    """Return the times at which `mark` spans most frequencies, and the part of it that lasts beyond them."""
    boxes, top = mark.boxes, min(rate / 2, _AUDIBLE_HZ)
    count = int(np.clip(np.ceil((mark.end - mark.start) / _COLUMN_SECONDS), 2, _MAX_COLUMNS))
    edges = np.linspace(mark.start, max(mark.end, mark.start + 1e-6), count + 1)
    mels = np.column_stack([boxes[:, :2], _mel(np.minimum(boxes[:, 2:], top)) / _mel(top)])
    rows = (np.arange(_ROWS) + 0.5) / _ROWS
    cells = to_cells(mels, (edges[:-1] + edges[1:]) / 2, rows)
    hertz = np.exp(rows * _mel(top))
    heights = cells.mean(axis=0)
    tall = (heights >= _TALL_MEL) | (hertz.astype(np.float32) @ cells >= _TALL_LINEAR * hertz.sum())
    if not tall.any():
        return [], mark
    tall = _with_flanks(tall, heights)
    times = [(float(edges[first]), float(edges[stop])) for first, stop in runs(tall)]
    slack = edges[1] - edges[0]
    within = np.zeros(len(boxes), bool)
    for start, end in times:
        within |= (boxes[:, 0] >= start - slack) & (boxes[:, 1] <= end + slack)
    return times, None if within.all() else shaped(boxes[~within], mark)


def _mel(hertz: Floats | float) -> Floats:
    return np.asarray(np.log1p(hertz / _MEL_CORNER_HZ))


def _with_flanks(tall: Bools, heights: Floats) -> Bools:
    """Add the sloping sides of a round-ended or wavering stroke, unless they last longer than it does."""
    grown = tall.copy()
    for first, stop in runs(heights > 0):
        if 2 * tall[first:stop].sum() >= stop - first:
            grown[first:stop] = True
    return grown


def shared_seconds(one: Mark, other: Mark) -> float:
    return min(one.end, other.end) - max(one.start, other.start)


def part_within(mark: Mark, start: float, end: float) -> Mark:
    """Return the part of `mark` between two times, which must hold some of it."""
    boxes = mark.boxes
    boxes = boxes[(boxes[:, 1] >= start) & (boxes[:, 0] <= end)]
    return shaped(np.column_stack([np.clip(boxes[:, :2], start, end), boxes[:, 2:]]), mark)
