"""Fills a mark from the most similar passage nearby, or from the one that the user chose."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from spectroedit.model.arrays import Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark
from spectroedit.model.strokes import is_full_band, with_extent
from spectroedit.model.task import Iterate, Profile, Task, check_mark, span_of
from spectroedit.processors.excerpt import MAX_GAP_SECONDS
from spectroedit.processors.locate import to_full_height
from spectroedit.processors.patching import Source, copy_cells, copy_samples, find_source

_POINT_SECONDS = 0.01


@dataclass(frozen=True)
class PatchProfile(Profile):
    mark: Mark
    source: Source

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, span = task.audio.rate, span_of(task, self.mark)
        if is_full_band(self.mark, rate):
            iterates = copy_samples(replace(task, mark=self.mark, lost=task.neighbours), span, self.source)
        else:
            iterates = copy_cells(task, self.mark, self.source)
        return (replace(each, note=f"patched from {self.source.time(span, rate):.3f} s") for each in iterates)


def analyse(task: Task) -> PatchProfile:
    check_mark(task, MAX_GAP_SECONDS)
    mark = to_full_height(task, with_extent(task.mark, _POINT_SECONDS))
    source = find_source(task, span_of(task, mark))
    if source is None:
        raise RepairRefusedError(
            "no undamaged passage near it is long enough to copy; mark less, or use janssen-tf."
        )
    return PatchProfile(mark, source)
