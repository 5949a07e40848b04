"""Finds the bad samples inside a loose mark."""

import numpy as np

from spectroedit.dsp.autoregression import fit, window_over
from spectroedit.methods.contract import Task
from spectroedit.methods.excerpt import read_excerpt, span_of
from spectroedit.model.arrays import runs


def damaged_spans(task: Task) -> list[tuple[int, int]] | None:
    """Return the (start, stop) samples to replace in the marked channels; None for a band-limited mark."""
    if task.mark.low > 0 or task.mark.high < task.audio.rate / 2:
        return None
    span = span_of(task)
    excerpt = read_excerpt(task, span, 4096)
    signal, inside = excerpt.samples[0], excerpt.local(span)
    quiet = [run for run in runs(np.abs(signal[inside]) < 0.005 * signal.std()) if run[1] - run[0] > 32]
    if quiet:
        return [(span[0] + int(start), span[0] + int(stop)) for start, stop in quiet]
    model = fit(signal, 32, window_over(~excerpt.flags([span]), 256))
    errors = np.minimum(model.forward_error(signal) ** 2, model.backward_error(signal) ** 2)
    loud = span[0] + np.flatnonzero(errors[inside] > 30 * model.variance)
    return [(int(loud[0]), int(loud[-1]) + 1)] if len(loud) else [span]
