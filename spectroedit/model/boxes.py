"""Areas of the time-frequency plane, held as rows of (start s, end s, low Hz, high Hz).

An area is the union of its boxes. An open upper bound is infinity.
"""

import numpy as np

from spectroedit.model.arrays import Bools, Floats, Ints

# A box must reach this share of the way into a cell to take it, so that bounds on the grid
# survive being written to a text file.
CELL_SLACK = 0.01


def to_cells(boxes: Floats, times: Floats, frequencies: Floats) -> Bools:
    """Return the cells, bins by frames, that the area touches. Both axes are evenly spaced centres."""
    left, right = _cell_ranges(boxes[:, 0], boxes[:, 1], times)
    bottom, top = _cell_ranges(boxes[:, 2], boxes[:, 3], frequencies)
    cells = np.zeros((len(frequencies), len(times)), bool)
    for index in np.flatnonzero((right > left) & (top > bottom)):
        cells[bottom[index] : top[index], left[index] : right[index]] = True
    return cells


def _cell_ranges(lows: Floats, highs: Floats, centres: Floats) -> tuple[Ints, Ints]:
    step = centres[1] - centres[0] if len(centres) > 1 else 1e9
    first = np.floor((lows - centres[0]) / step + 0.5 + CELL_SLACK)
    stop = np.maximum(np.ceil((highs - centres[0]) / step + 0.5 - CELL_SLACK), first + 1)
    return np.clip(first, 0, len(centres)).astype(int), np.clip(stop, 0, len(centres)).astype(int)


def from_cells(cells: Bools, time_edges: Floats, frequency_edges: Floats) -> Floats:
    """Return the area of the True cells, bins by frames. Each axis has one more edge than cells."""
    changed = np.flatnonzero(np.r_[True, (cells[:, 1:] != cells[:, :-1]).any(axis=0)])
    stops = np.r_[changed[1:], cells.shape[1]]
    columns, rows = np.nonzero(np.diff(cells[:, changed].T, axis=1, prepend=False, append=False))
    columns, bottoms, tops = columns[::2], rows[::2], rows[1::2]
    sides = time_edges[changed[columns]], time_edges[stops[columns]]
    return np.maximum(np.column_stack([*sides, frequency_edges[bottoms], frequency_edges[tops]]), 0.0)


def subtract(boxes: Floats, holes: Floats) -> Floats:
    """Return the area of `boxes` outside `holes`; the very same array if they do not meet."""
    for start, end, low, high in holes:
        hit = (boxes[:, 0] < end) & (boxes[:, 1] > start) & (boxes[:, 2] < high) & (boxes[:, 3] > low)
        if not hit.any():
            continue
        before, after, below, above = (boxes[hit] for _ in range(4))
        before[:, 1], after[:, 0] = start, end
        for piece in (below, above):
            piece[:, :2] = np.clip(piece[:, :2], start, end)
        below[:, 3], above[:, 2] = low, high
        pieces = [piece[piece[:, 0] < piece[:, 1]] for piece in (before, after)]
        pieces += [piece[piece[:, 2] < piece[:, 3]] for piece in (below, above)]
        boxes = np.concatenate([boxes[~hit], *pieces])
    return boxes


def split_in_time(boxes: Floats) -> list[Floats]:
    """Split an area where no box spans the time between two parts."""
    ordered = boxes[np.argsort(boxes[:, 0], kind="stable")]
    reached = np.maximum.accumulate(ordered[:, 1])
    return np.split(ordered, np.flatnonzero(ordered[1:, 0] > reached[:-1]) + 1) if len(boxes) else []
