"""The paper's baseline: discard every sample that the mask affects, and run Janssen's method on the gap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.autoregression import MAX_LEVINSON, fit
from spectroedit.dsp.interpolation import interpolate
from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import Estimate, Iterate, LostCells, Profile, Task, check_mark, span_of
from spectroedit.processors.excerpt import MAX_GAP_SECONDS, read_excerpt
from spectroedit.processors.lost_frames import damaged_frames, frames_to_solve, stft_of
from spectroedit.processors.options import CONTEXT, ITERATIONS
from spectroedit.processors.wording import milliseconds

_ORDER = 512
_CONTEXT = 2048
_ITERATIONS = 5
_PAPER_RATE = 16_000


@dataclass(frozen=True)
class Gap(Profile):
    span: Span  # all of these samples are discarded

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, span = task.audio.rate, self.span
        excerpt = read_excerpt(replace(task, lost=task.neighbours), span, _context(task.settings, rate))
        lost = excerpt.flags([span]) | excerpt.suspect
        note = f"whole mark replaced, {milliseconds(span[1] - span[0], rate)}"
        order = min(round(_ORDER * rate / _PAPER_RATE), MAX_LEVINSON // 2)
        count = task.settings[ITERATIONS] or _ITERATIONS
        fills = [_fill(signal, lost, order, count) for signal in excerpt.samples]
        for index, objectives in enumerate(zip(*fills, strict=True)):
            yield Iterate(
                (index + 1) / count, sum(objectives), excerpt.patches(excerpt.samples, [span]), note
            )


def analyse(task: Task) -> Gap:
    check_mark(task, MAX_GAP_SECONDS)
    return Gap(span_of(task, with_extent(task.mark, 0.005)))


def inpaint(problem: LostCells) -> Iterator[Estimate]:
    stft = stft_of(problem)
    signal = stft.inverse(problem.cells.astype(np.complex128), problem.length)
    yield Estimate(0.0, None, signal)
    gaps = [stft.samples_under(*frames, problem.length) for frames in frames_to_solve(problem)]
    lost = np.zeros(problem.length, bool)
    for frames in damaged_frames(problem):
        lost[stft.samples_under(*frames, problem.length)] = True
    if lost.all():
        raise RepairRefusedError(
            "the mask touches every sample, which leaves gapwise no context; use janssen-tf."
        )
    context = (
        _context(problem.settings, problem.rate or _PAPER_RATE) if problem.settings[CONTEXT] else _CONTEXT
    )
    iterations = problem.settings[ITERATIONS] or _ITERATIONS
    for index, gap in enumerate(gaps):
        around = slice(max(gap.start - context, 0), gap.stop + context)
        signal[gap] = 0
        yield Estimate(index / len(gaps), None, signal, "every affected sample discarded")
        for step, objective in enumerate(_fill(signal[around], lost[around], _ORDER, iterations), 1):
            note = f"gap-wise, iteration {step} of {iterations}"
            yield Estimate((index + step / iterations) / len(gaps), objective, signal, note)
        lost[gap] = False


def _context(settings: Settings, rate: int) -> int:
    return max(round(rate * (settings[CONTEXT] / 1000 if settings[CONTEXT] else _CONTEXT / _PAPER_RATE)), 2)


def _fill(signal: Floats, lost: Bools, order: int, iterations: int) -> Iterator[float]:
    known = int(np.sum(~lost))
    order, window = max(min(order, known // 4), 1), faded(len(signal), known // 4)
    signal[lost] = 0
    for _ in range(iterations):
        model = fit(signal, order, window)
        interpolate(signal, lost, model)
        yield model.energy(signal, 0, len(signal))
