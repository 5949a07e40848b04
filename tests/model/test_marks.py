import math

import numpy as np
import pytest

from spectroedit.model.boxes import from_cells, split_in_time, subtract, to_cells
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, merge_overlapping

CENTRES, EDGES = np.arange(12) + 0.5, np.arange(13.0)


def random_cells(seed):
    return np.random.default_rng(seed).random((12, 12)) < 0.4


@pytest.mark.parametrize("seed", range(10))
def test_cells_survive_the_way_through_boxes(seed):
    cells = random_cells(seed)
    assert np.array_equal(to_cells(from_cells(cells, EDGES, EDGES), CENTRES, CENTRES), cells)


@pytest.mark.parametrize("seed", range(10))
def test_subtracting_areas_subtracts_their_cells(seed):
    area, holes = random_cells(seed), random_cells(seed + 100)
    left = subtract(from_cells(area, EDGES, EDGES), from_cells(holes, EDGES, EDGES))
    assert np.array_equal(to_cells(left, CENTRES, CENTRES), area & ~holes)


def test_an_area_splits_only_where_time_passes():
    boxes = np.array([[5, 6, 0, 1], [0, 3, 0, 1], [1, 2, 5, 6], [3, 4, 0, 1]], float)
    assert [len(part) for part in split_in_time(boxes)] == [3, 1]


def test_marks_that_overlap_on_the_same_channels_are_one():
    marks = [Mark(1, 3, 100, 200, label="a"), Mark(2, 4, label="b"), Mark(2, 3, channels=(1,)), Mark(5, 6)]
    merged = merge_overlapping(marks)
    assert [(mark.start, mark.end, mark.label) for mark in merged] == [(1, 4, "a, b"), (2, 3, ""), (5, 6, "")]
    assert len(merged[0].boxes) == 2


@pytest.mark.parametrize(
    "bounds", [(2, 1), (-1, 1), (math.nan, 1), (0, math.inf), (0, 1, 500, 100), ("x", 1)]
)
def test_an_impossible_mark_is_refused(bounds):
    with pytest.raises(InputError, match="mark"):
        Mark(*bounds)
