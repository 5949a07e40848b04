"""A fault that runs through a recording is studied once, and then removed block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from spectroedit.faults.excerpt import Passage
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio
from spectroedit.model.findings import Finding
from spectroedit.model.task import Task

# Runs the reader's network over some channels of a stretch.
Read = Callable[[Audio, Sequence[int], Span], Iterator[Passage]]


@dataclass(frozen=True, eq=False)
class Restored:
    samples: Floats  # the marked channels by frames; what needed no change is bit-identical
    count: int = 0  # of ticks or peaks


class Remedy(Protocol):
    """What was learnt of a fault. It is small, and can be pickled for a helper process."""

    @property
    def finding(self) -> Finding: ...

    def restore(self, task: Task, span: Span, read: Read) -> Restored:
        """Return `span` of the recording without the fault. It reads as much around it as it needs."""
        ...


# Looks at a bounded part of the mark, however long that is. None means that the fault is not there.
Study = Callable[[Task, Read], Remedy | None]
