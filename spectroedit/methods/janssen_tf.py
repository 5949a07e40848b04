"""Janssen-TF."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.janssen import janssen
from spectroedit.dsp.stft import Stft
from spectroedit.methods.contract import Estimate, LostCells, Step, Task
from spectroedit.methods.excerpt import read_excerpt, span_of
from spectroedit.methods.locate import damaged_spans
from spectroedit.model.arrays import runs


def repair(task: Task) -> Iterator[Step]:
    spans = damaged_spans(task) or [span_of(task)]
    excerpt = read_excerpt(task, span_of(task), 4096)
    fills = [janssen(row, excerpt.flags(spans), 1024, 3) for row in excerpt.samples]
    for index, variances in enumerate(zip(*fills, strict=True)):
        yield Step((index + 1) / 3, sum(variances), excerpt.patches(excerpt.samples, spans), "gap")


def inpaint(problem: LostCells) -> Iterator[Estimate]:
    stft, reliable = Stft(2 * (len(problem.cells) - 1)), ~problem.missing.any(axis=0)
    coverage = stft.coverage(reliable.astype(float), problem.length)
    lost = coverage < 1e-12
    signal = stft.synthesise(problem.cells.astype(complex) * reliable, problem.length)
    signal /= np.where(lost, 1, coverage)
    yield Estimate(0.0, None, signal)
    for start, stop in runs(lost):
        around = slice(max(start - 4096, 0), stop + 4096)
        for variance in janssen(signal[around], lost[around], 1024, 3):
            yield Estimate(stop / problem.length, variance, signal)
