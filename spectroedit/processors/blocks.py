"""Joins what was made of overlapping blocks, without a seam."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio, Patch
from spectroedit.model.blocks import block_spans, seams_of, shares_of
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task


class Blocks:
    """Each block fades into the next over a seam, and the outer two into `shown`, just beyond `span`.

    Blocks may be added in any order, from any thread. Only their seams stay in memory.
    """

    def __init__(
        self,
        shown: Audio,
        channels: Sequence[int],
        span: Span,
        seconds: float,
        keep: Callable[[Patch], Patch] = lambda patch: patch,
    ) -> None:
        self._shown, self._channels, self._keep = shown, list(channels), keep
        self.shares, self.spans = shares_of(shown, span, seconds), block_spans(shown, span, seconds)
        self._seams = seams_of(shown, span, seconds)
        self._lock = threading.Lock()
        self._ends: dict[int, Floats] = {}  # by seam, of the block before it
        self._beginnings: dict[int, Floats] = {}
        self._patches: dict[Span, list[Patch]] = {}

    def add(self, index: int, samples: Floats, *, final: bool = True) -> None:
        """Take the channels by frames of `spans[index]`. What is not `final` will be added again."""
        offset, inner = self.spans[index][0], (self._seams[index][1], self._seams[index + 1][0])
        first, last = inner[0] - offset, inner[1] - offset
        patches = list(
            map(self._keep, changes(self._channels, inner[0], self._read(inner), samples[:, first:last]))
        )
        with self._lock:
            self._patches[inner] = patches
            self._beginnings[index], self._ends[index + 1] = (
                samples[:, :first].copy(),
                samples[:, last:].copy(),
            )
            self._join(index, final)
            self._join(index + 1, final)

    def patches(self) -> tuple[Patch, ...]:
        """Return the changes so far, which are seamless even where a block is missing."""
        with self._lock:
            return tuple(patch for span in sorted(self._patches) for patch in self._patches[span])

    def _join(self, seam: int, final: bool) -> None:
        span = self._seams[seam]
        shown = self._read(span)
        before, after = self._ends.get(seam, shown), self._beginnings.get(seam, shown)
        # The two are nearly the same sound, so their amplitudes add up, not their powers.
        rising = np.sin(np.linspace(0, np.pi / 2, shown.shape[1] + 2)[1:-1]) ** 2
        self._patches[span] = changes(self._channels, span[0], shown, before + rising * (after - before))
        if final and seam in self._ends and seam in self._beginnings:
            del self._ends[seam], self._beginnings[seam]
            self._patches[span] = [self._keep(patch) for patch in self._patches[span]]

    def _read(self, span: Span) -> Floats:
        return self._shown.read(*span).T[self._channels]


def changes(channels: Sequence[int], start: int, old_rows: Floats, new_rows: Floats) -> list[Patch]:
    """Return a patch for each channel, from the first sample that differs to the last."""
    patches = []
    for channel, old, new in zip(channels, old_rows, new_rows, strict=True):
        if (changed := old != new).any():
            part = slice(int(changed.argmax()), len(changed) - int(changed[::-1].argmax()))
            patches.append(Patch(channel, start + part.start, _compact(old[part], new[part])))
    return patches


def _compact(old: Floats, new: Floats) -> Floats:
    """Halve the size where single precision holds the recording exactly, as it does up to 24 bits."""
    with np.errstate(over="ignore"):
        single = new.astype(np.float32)
        fits = np.array_equal(old.astype(np.float32), old) and np.isfinite(single).all()
    return single if fits else new.copy()


@dataclass(frozen=True, eq=False)
class Change:
    """One estimate of what to add to a block, as channels by frames."""

    samples: Floats
    fraction: float
    objective: float | None = None
    finding: Finding | None = None  # where the estimate tells more of the fault


def in_blocks(
    task: Task,
    channels: Sequence[int],
    span: Span,
    seconds: float,
    estimates: Callable[[Sequence[int], Span], Iterator[Change]],
) -> Iterator[Iterate]:
    """Work through a repair that shows its iterates, two channels at a time so that memory stays bounded."""
    pairs = [channels[index : index + 2] for index in range(0, len(channels), 2)]
    done: tuple[Patch, ...] = ()
    for pair_index, pair in enumerate(pairs):
        blocks = Blocks(task.audio, pair, span, seconds)
        for index, block in enumerate(blocks.spans):
            rows = task.audio.read(*block).T[list(pair)]
            for change in estimates(pair, block):
                blocks.add(index, rows + change.samples, final=False)
                fraction = (pair_index + (index + change.fraction) / len(blocks.spans)) / len(pairs)
                findings = (change.finding,) if change.finding else ()
                yield Iterate(fraction, change.objective, done + blocks.patches(), findings=findings)
        done += blocks.patches()
