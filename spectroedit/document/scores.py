"""How near a version is to the truth, where the loss is simulated. Each figure is measured on its sound."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spectroedit.document import versions
from spectroedit.document.versions import ORIGINAL, Version
from spectroedit.dsp.metrics import decibels
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio
from spectroedit.model.chain import Edit
from spectroedit.model.history import State
from spectroedit.model.marks import Mark, channels_of, merge_overlapping, parts
from spectroedit.processors.cell_grid import CellGrid
from spectroedit.processors.simulation import gaps_of

_BLOCK, _KEPT_BLOCKS = 2**16, 32
_UNCHANGED = 1e-12  # of the hole's error, in energy: what rounding leaves
_MOST_LISTED = 6

Pause = Callable[[], object]  # is called between blocks, and raises to cancel


@dataclass(frozen=True)
class GapScore:
    """SNRs in dB of the samples under a gap's frames."""

    number: int  # from 1, in order of time
    mark: Mark
    lost: float
    filled: float | None  # None while it is a hole

    def __str__(self) -> str:
        return "hole" if self.filled is None else f"{self.filled:.1f}"


@dataclass(frozen=True)
class Scores:
    """SNRs in dB of the whole clip, which is the paper's measure, and the scores of its gaps."""

    lost: float
    filled: float
    gaps: tuple[GapScore, ...]

    @property
    def holes(self) -> int:
        return sum(gap.filled is None for gap in self.gaps)

    def list_gaps(self) -> str:
        """Name each gap's SNR, or of many the worst. A mean would hide that."""
        if len(self.gaps) <= _MOST_LISTED:
            return f"Gaps, dB: {', '.join(map(str, self.gaps))}"
        snrs = [gap.filled for gap in self.gaps if gap.filled is not None]
        worst = f", the worst at {min(snrs):.1f} dB" if snrs else ""
        return f"{len(snrs):,} of {len(self.gaps):,} gaps filled{worst}"


def real_repairs(edits: Iterable[Edit]) -> tuple[Edit, ...]:
    return tuple(edit for edit in edits if not edit.knocked_out)


def simulated_gaps(state: State, grid: CellGrid) -> list[tuple[Mark, Span]]:
    """Return the gaps, filled or waiting, in order of time, each with the samples under its frames."""
    waiting = gaps_of(merge_overlapping(parts(state.marks)), grid)
    gaps = [(mark, grid.samples_under(mark)) for mark in waiting]
    gaps += [(edit.mark, (hole.start, hole.stop)) for edit in state.edits for hole in edit.knocked_out[:1]]
    return sorted(gaps, key=lambda gap: gap[0].start)


class Truth:
    """The recording with its repairs of real damage, which make it cleaner."""

    def __init__(self, source: Audio, edits: Iterable[Edit]) -> None:
        self.source, self.edits = source, real_repairs(edits)
        self.version = versions.repaired(source, self.edits, ORIGINAL)
        self._energy: float | None = None

    @property
    def unread(self) -> int:
        """The samples that the next score has to read besides its gaps."""
        return self.source.frames * self.source.channels if self._energy is None else 0

    def score(
        self, lost: Version, filled: Version, gaps: Sequence[tuple[Mark, Span]], pause: Pause = bool
    ) -> Scores:
        truth, every = self.version.audio, range(self.source.channels)

        def read_anew(audio: Audio, start: int, stop: int) -> Floats:
            pause()
            return audio.read(start, stop)

        # A hole is computed as it is read, and several figures need it.
        read: Callable[..., Floats] = lru_cache(_KEPT_BLOCKS)(read_anew)
        if self._energy is None:
            self._energy = _energy(read, truth, None, [(0, truth.frames)], every)
        errors = (_energy(read, truth, each.audio, self._changed(each), every) for each in (lost, filled))
        before, after = (decibels(self._energy, error) for error in errors)
        scores = []
        for number, (mark, span) in enumerate(gaps, 1):
            pairs = (truth, None), (truth, lost.audio), (truth, filled.audio), (lost.audio, filled.audio)
            channels = channels_of(mark, truth.channels)
            signal, hole, error, change = (
                _energy(read, one, other, [span], channels) for one, other in pairs
            )
            is_hole = hole > 0 and change <= _UNCHANGED * hole
            snr = None if is_hole else decibels(signal, error)
            scores.append(GapScore(number, mark, decibels(signal, hole), snr))
        return Scores(before, after, tuple(scores))

    def _changed(self, version: Version) -> Iterator[Span]:
        """Yield each sample once that may differ from the truth."""
        reached, changes = 0, set(version.changes).difference(self.version.changes)
        for start, stop in sorted((change.start, change.stop) for change in changes):
            if stop > reached:
                yield max(start, reached), stop
                reached = stop


def _energy(
    read: Callable[[Audio, int, int], Floats],
    audio: Audio,
    less: Audio | None,
    spans: Iterable[Span],
    channels: Sequence[int],
) -> float:
    total = 0.0
    for first, last in spans:
        for start in range(first, last, _BLOCK):
            stop = min(start + _BLOCK, last)
            block = read(audio, start, stop) - (read(less, start, stop) if less else 0)
            total += float(np.sum(block[:, list(channels)] ** 2))
    return total
