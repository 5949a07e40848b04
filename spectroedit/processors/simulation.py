"""The paper's experiment on any clip: knock the marked cells out of clean audio, and inpaint them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from spectroedit.dsp.metrics import decibels
from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio, DerivedAudio, Patch, PatchedAudio, duration
from spectroedit.model.errors import InputError, RepairRefusedError
from spectroedit.model.marks import Mark, channels_of, shaped
from spectroedit.model.settings import Settings
from spectroedit.model.task import Estimate, Iterate, LostCells, Task, no_context, span_of
from spectroedit.processors import Processor
from spectroedit.processors.cell_grid import PAPER_STFT, CellGrid

_CONTEXT_WINDOWS = 12
_LONGEST_SECONDS = 30


class KnockedOutAudio(DerivedAudio):
    """`base` with the cells of `marks` lost. Under their frames it is made from the reliable cells alone."""

    def __init__(self, base: Audio, marks: Sequence[Mark], grid: CellGrid) -> None:
        super().__init__(base)
        self._marks, self._grid = marks, grid
        self.spans = np.array([grid.samples_under(mark) for mark in marks], int).reshape(-1, 2)

    def read(self, start: int, stop: int) -> Floats:
        stft, block = self._grid.stft, self.base.read(start, stop)
        near = np.flatnonzero((self.spans[:, 0] < stop) & (self.spans[:, 1] > start))
        if not len(near) or stop <= start:
            return block
        first, last = max(start, self.spans[near, 0].min()), min(stop, self.spans[near, 1].max())
        offset, excerpt = _read_on_grid(self.base, first - stft.size, last + stft.size + stft.hop, stft)
        columns, marks = _columns(offset, len(excerpt), stft), [self._marks[index] for index in near.tolist()]
        for channel, signal in enumerate(excerpt.T):
            lost = self._grid.lost(marks, channel, columns)
            under = stft.coverage(lost.any(axis=0).astype(float), len(signal)) > 0
            holed = np.where(under, stft.inverse(stft.forward(signal) * ~lost, len(signal)), signal)
            block[first - start : last - start, channel] = holed[first - offset : last - offset]
        return block


def _read_on_grid(audio: Audio, start: int, stop: int, stft: Stft) -> tuple[int, Floats]:
    """Return an excerpt's offset and its samples. Its frames are frames of the whole recording's STFT."""
    offset = max(start, 0) // stft.hop * stft.hop
    return offset, audio.read(offset, min(stop, audio.frames))


def _columns(offset: int, length: int, stft: Stft) -> range:
    return range(offset // stft.hop, (offset + length) // stft.hop + 1)


def gaps_of(marks: Iterable[Mark], grid: CellGrid) -> list[Mark]:
    """Join the marks whose frames share samples, as neither can be solved without the other."""
    groups: list[list[Mark]] = []
    latest: dict[tuple[int, ...] | None, tuple[list[Mark], int]] = {}  # by channels: a group, and its end
    for mark in sorted(marks, key=lambda mark: mark.start):
        (start, stop), (group, reached) = grid.samples_under(mark), latest.get(mark.channels, ([], 0))
        if start >= reached or mark.end - group[0].start > _LONGEST_SECONDS:
            groups.append(group := [])
        group.append(mark)
        latest[mark.channels] = group, max(stop, reached)
    return [shaped(np.concatenate([mark.boxes for mark in group]), group[0]) for group in groups]


def context_seconds(settings: Settings, rate: int) -> float:
    """Return how far apart two gaps must be for neither to be in the other's context."""
    return (_CONTEXT_WINDOWS + 1) * settings.loss_window / rate


@dataclass(frozen=True)
class _ChannelLoss:
    problem: LostCells
    affected: slice  # the excerpt's samples under the mark's own frames
    knocked_out: Patch  # those samples


class SimulatedLoss:
    """A task whose marked cells, and those of its neighbours, are withheld from the method."""

    def __init__(self, task: Task) -> None:
        if task.mark.end - task.mark.start > _LONGEST_SECONDS:
            raise RepairRefusedError(f"it is longer than {_LONGEST_SECONDS} s; mark less.")
        self._task, self._grid = task, CellGrid.of(task.audio, task.settings)
        channels = channels_of(task.mark, task.audio.channels)
        self._losses = [_lose(task, channel, self._grid) for channel in channels]
        self.problems = tuple(loss.problem for loss in self._losses)
        self.knocked_out = tuple(loss.knocked_out for loss in self._losses)

    def iterates(self, method: Processor) -> Iterator[Iterate]:
        """Yield the hole, and then each estimate."""
        yield Iterate(0.0, None, self.knocked_out, "the cells are lost", is_damage=True)
        if not method.inpaints:
            yield from self._repair_corrupted(method)
            return
        # The channels advance together, so that they share one curve and can be stopped at any step.
        patches = list(self.knocked_out)
        latest: dict[int, Estimate] = {}
        for estimates in zip_longest(*(method.load().inpaint(loss.problem) for loss in self._losses)):
            for index, (loss, estimate) in enumerate(zip(self._losses, estimates, strict=True)):
                if estimate is not None:
                    samples = np.array(estimate.signal[loss.affected], dtype=np.float64)
                    patches[index], latest[index] = replace(patches[index], samples=samples), estimate
            objectives = [each.objective for each in latest.values() if each.objective is not None]
            slowest = min(latest.values(), key=lambda each: each.fraction)
            if slowest.note:  # a method's start has none, and is the hole again
                yield Iterate(slowest.fraction, sum(objectives) or None, tuple(patches), slowest.note)

    def _repair_corrupted(self, method: Processor) -> Iterator[Iterate]:
        task = self._task
        corrupted = KnockedOutAudio(task.audio, (task.mark, *task.neighbours), self._grid)
        task = replace(task, audio=corrupted)
        for iterate in method.load().analyse(task).process(task, span_of(task)):
            yield replace(iterate, patches=self.knocked_out + iterate.patches)


def _lose(task: Task, channel: int, grid: CellGrid) -> _ChannelLoss:
    stft, (start, stop) = grid.stft, grid.samples_under(task.mark)
    margin = _CONTEXT_WINDOWS * stft.size
    offset, excerpt = _read_on_grid(task.audio, start - margin, stop + margin, stft)
    length, columns = len(excerpt), _columns(offset, len(excerpt), stft)
    own = grid.lost([task.mark], channel, columns)
    missing = own | grid.lost(task.neighbours, channel, columns)
    if missing.all():
        raise no_context()
    cells, affected = stft.forward(excerpt[:, channel]) * ~missing, slice(start - offset, stop - offset)
    # In single precision, as the paper has them.
    single = cells.astype(np.complex64)
    problem = LostCells(single, missing, length, task.settings, grid.rate, np.asarray(own.any(axis=0)))
    return _ChannelLoss(
        problem, affected, Patch(channel, start, stft.inverse(cells, length)[affected].copy())
    )


def snr_of_patches(truth: Audio, patches: tuple[Patch, ...], spans: tuple[Patch, ...]) -> float:
    """Return the SNR in dB of `truth` with `patches` laid over it, on the samples under `spans`."""
    estimate = PatchedAudio(truth, patches)
    signal = error = 0.0
    for span in spans:
        wanted = truth.read(span.start, span.stop)[:, span.channel]
        signal += float(np.sum(wanted**2))
        error += float(np.sum((wanted - estimate.read(span.start, span.stop)[:, span.channel]) ** 2))
    return decibels(signal, error)


def paper_gaps(audio: Audio, columns: int, window: int = PAPER_STFT.size, count: int = 5) -> list[Mark]:
    """Return `count` evenly spaced gaps of whole STFT columns, as in the paper's experiment."""
    hop = Stft(window).hop
    spacing = (audio.frames // hop) / count
    if spacing < columns + 8:
        needed = count * (columns + 8) * hop / audio.rate
        raise InputError(f"The clip lasts {duration(audio):.2f} s; the experiment needs {needed:.2f} s.")
    firsts = (round((index + 0.5) * spacing - columns / 2) for index in range(count))
    seconds = hop / audio.rate
    return [Mark((first - 0.5) * seconds, (first + columns - 0.5) * seconds) for first in firsts]
