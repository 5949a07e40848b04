"""Cuts a long stretch into overlapping blocks, and joins what was made of them without a seam."""

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio, Patch

_SEAM_SECONDS = 0.02
_BLOCK_SAMPLES = 2**22  # over all channels
_SHORTEST_SECONDS = 1.0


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
        rate, (start, stop) = shown.rate, span
        length = round(max(min(seconds * rate, _BLOCK_SAMPLES / shown.channels), _SHORTEST_SECONDS * rate))
        count, seam = max(round((stop - start) / length), 1), round(_SEAM_SECONDS * rate)
        self.shares = list(pairwise(start + (stop - start) * index // count for index in range(count + 1)))
        self._seams = [
            (max(start - seam, 0), start),
            *((edge - seam // 2, edge + seam // 2) for edge, _ in self.shares[1:]),
            (stop, min(stop + seam, shown.frames)),
        ]
        self.spans = [(before[0], after[1]) for before, after in pairwise(self._seams)]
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
