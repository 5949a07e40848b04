"""Subtracts a DC offset. Its height is the one that leaves the least autoregressive prediction error."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.interpolation import interpolate
from spectroedit.dsp.windows import window_over
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task, check_length
from spectroedit.processors.excerpt import MAX_GAP_SECONDS, read_excerpt

_CONTEXT_SECONDS = 0.1
_MEMORY_SECONDS = 0.012
_EDGE_SECONDS = 0.0002  # on each side of a jump, which a converter's filter may have smeared
_ROUNDS = 3


def subtract_offset(task: Task, finding: Finding) -> Iterator[Iterate]:
    rate, span = task.audio.rate, finding.extent
    check_length(span, rate, MAX_GAP_SECONDS)
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * rate))
    edge, inside = max(round(_EDGE_SECONDS * rate), 1), excerpt.flags(finding.spans)
    jumps = excerpt.flags([(at - edge, at + edge) for each in finding.spans for at in each])
    # An offset may drift while it lasts.
    shapes = np.array([np.ones(len(inside)), np.linspace(-1, 1, len(inside))]) * inside
    for signal in excerpt.samples:
        centred = signal - inside * (signal[inside].mean() - signal[~inside].mean())
        for _ in range(_ROUNDS):
            model = fit(
                centred, min(round(_MEMORY_SECONDS * rate), len(signal) // 4), window_over(~jumps, 16 * edge)
            )
            errors = model.forward_error(np.vstack([shapes, signal]))[:, model.order :]
            centred = signal - np.linalg.lstsq(errors[:-1].T, errors[-1])[0] @ shapes
        signal[:] = centred
        interpolate(signal, jumps, model)
    reached = max(span[0] - edge, 0), min(span[1] + edge, task.audio.frames)
    yield Iterate(1.0, None, excerpt.patches(excerpt.samples, [reached]))
