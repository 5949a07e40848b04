"""Fills a mark from the most similar passage nearby, or from the one that the user chose."""

from collections.abc import Iterator
from dataclasses import replace

from spectroedit.faults.excerpt import MAX_GAP_SECONDS, check_mark, span_of
from spectroedit.faults.patching import copy_cells, copy_samples, find_source
from spectroedit.methods.locate import to_full_height
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.strokes import is_full_band, with_extent
from spectroedit.model.task import Step, Task

_POINT_SECONDS = 0.01


def repair(task: Task) -> Iterator[Step]:
    check_mark(task, MAX_GAP_SECONDS)
    mark, rate = to_full_height(task, with_extent(task.mark, _POINT_SECONDS)), task.audio.rate
    span = span_of(task, mark)
    source = find_source(task, span)
    if source is None:
        raise RepairRefusedError(
            "no undamaged passage near it is long enough to copy; mark less, or use janssen-tf."
        )
    if is_full_band(mark, rate):
        steps = copy_samples(replace(task, mark=mark, lost=task.neighbours), span, source)
    else:
        steps = copy_cells(task, mark, source)
    return (replace(step, note=f"patched from {source.time(span, rate):.3f} s") for step in steps)
