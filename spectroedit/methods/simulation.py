"""The paper's experiment on any clip: knock the marked cells out of clean audio, and inpaint them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from spectroedit.dsp.metrics import decibels
from spectroedit.dsp.stft import Stft
from spectroedit.faults.excerpt import no_context
from spectroedit.methods import Method
from spectroedit.model.audio import Audio, Patch, PatchedAudio, duration
from spectroedit.model.errors import InputError, RepairRefusedError
from spectroedit.model.marks import Mark, channels_of, marked_cells
from spectroedit.model.task import Estimate, LostCells, Step, Task

_CONTEXT_WINDOWS = 12
_LONGEST_SECONDS = 30


@dataclass(frozen=True)
class _ChannelLoss:
    channel: int
    offset: int  # of the excerpt in the recording
    problem: LostCells
    affected: slice  # the excerpt's samples under the mark's own frames
    corrupted: Patch  # the whole excerpt


class SimulatedLoss:
    """A task whose marked cells, and those of its neighbours, are withheld from the method."""

    def __init__(self, task: Task) -> None:
        if task.mark.end - task.mark.start > _LONGEST_SECONDS:
            raise RepairRefusedError(f"it is longer than {_LONGEST_SECONDS} s; mark less.")
        self._task = task
        self._losses = [_lose(task, channel) for channel in channels_of(task.mark, task.audio.channels)]
        self.problems = tuple(loss.problem for loss in self._losses)
        self.knocked_out = tuple(
            Patch(
                loss.channel, loss.offset + loss.affected.start, loss.corrupted.samples[loss.affected].copy()
            )
            for loss in self._losses
        )

    def steps(self, method: Method) -> Iterator[Step]:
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
            yield Step(slowest.fraction, sum(objectives) or None, tuple(patches), slowest.note)

    def _repair_corrupted(self, method: Method) -> Iterator[Step]:
        corrupted = PatchedAudio(self._task.audio, [loss.corrupted for loss in self._losses])
        for step in method.load().repair(replace(self._task, audio=corrupted)):
            yield replace(step, patches=self.knocked_out + step.patches)


def _lose(task: Task, channel: int) -> _ChannelLoss:
    audio, mark, stft = task.audio, task.mark, Stft(task.settings.loss_window)
    margin = _CONTEXT_WINDOWS * stft.size
    # The excerpt's frames must be frames of the whole recording's STFT.
    offset = max(0, int(mark.start * audio.rate) - margin) // stft.hop * stft.hop
    stop = min(audio.frames, (int(mark.end * audio.rate) + margin) // stft.hop * stft.hop)
    signal = audio.read(offset, stop)[:, channel]
    cells = stft.forward(signal)
    times, frequencies = stft.times(cells.shape[1], audio.rate, offset), stft.frequencies(audio.rate)
    own = marked_cells([mark], channel, times, frequencies)
    if not own.any():
        own[:, -1] = True  # the mark lies in the samples after the last frame's centre
    missing = own | marked_cells(task.neighbours, channel, times, frequencies)
    if missing.all():
        raise no_context()
    cells[missing] = 0
    first, last = np.flatnonzero(own.any(axis=0))[[0, -1]] * stft.hop
    affected = slice(max(0, int(first) - stft.size // 2), min(len(signal), int(last) + stft.size // 2))
    centres = np.arange(cells.shape[1]) * stft.hop
    needed = (centres > first - stft.size) & (centres < last + stft.size)
    problem = LostCells(cells, missing, len(signal), task.settings, audio.rate, needed)
    corrupted = Patch(channel, offset, stft.inverse(cells, len(signal)))
    return _ChannelLoss(channel, offset, problem, affected, corrupted)


def snr_of_patches(truth: Audio, patches: tuple[Patch, ...], spans: tuple[Patch, ...]) -> float:
    """Return the SNR in dB of `truth` with `patches` laid over it, on the samples under `spans`."""
    estimate = PatchedAudio(truth, patches)
    signal = error = 0.0
    for span in spans:
        wanted = truth.read(span.start, span.stop)[:, span.channel]
        signal += float(np.sum(wanted**2))
        error += float(np.sum((wanted - estimate.read(span.start, span.stop)[:, span.channel]) ** 2))
    return decibels(signal, error)


def paper_gaps(audio: Audio, columns: int, window: int = 2048, count: int = 5) -> list[Mark]:
    """Return `count` evenly spaced gaps of whole STFT columns, as in the paper's experiment."""
    hop = Stft(window).hop
    spacing = (audio.frames // hop) / count
    if spacing < columns + 8:
        needed = count * (columns + 8) * hop / audio.rate
        raise InputError(f"The clip lasts {duration(audio):.2f} s; the experiment needs {needed:.2f} s.")
    firsts = (round((index + 0.5) * spacing - columns / 2) for index in range(count))
    seconds = hop / audio.rate
    return [Mark((first - 0.5) * seconds, (first + columns - 0.5) * seconds) for first in firsts]
