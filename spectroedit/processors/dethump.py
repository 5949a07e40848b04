"""Dethump: the soft solve of `declick` on the bass alone, for a cracked disc's swing or a plosive."""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.janssen import decimate, expand
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task, check_length
from spectroedit.processors.declick import expected_damage
from spectroedit.processors.excerpt import MAX_GAP_SECONDS, read_excerpt
from spectroedit.reader.locators.thumps import TOP_HZ

_RATE = 2 * TOP_HZ  # the rest of the sound is not touched
_SMOOTHNESS = 0.9
_CONTEXT_SECONDS = 0.4
_ORDER = 24
_ROUNDS = 3
_FADE_SECONDS = 0.004


def solve(task: Task, finding: Finding) -> Iterator[Iterate]:
    """The soft solve, on the bass alone."""
    rate, span = task.audio.rate, finding.extent
    check_length(span, rate, MAX_GAP_SECONDS)
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * rate))
    factor, inside = max(rate // _RATE, 1), excerpt.local(span)
    length = -(-excerpt.samples.shape[1] // factor) * factor
    repaired, objective = excerpt.samples.copy(), 0.0
    for channel, signal in zip(excerpt.channels, repaired, strict=True):
        observed = decimate(np.pad(signal, (0, length - len(signal)), "edge"), factor)
        marked = np.zeros(len(observed), bool)
        marked[inside.start // factor : -(-inside.stop // factor)] = True
        # Where the user named a thump that the reader did not see, all of the bass may be damage.
        deviation = np.sqrt(moving_mean(observed**2, 9).clip(0)) * marked
        if finding.readings:
            deviation = np.resize(expected_damage(finding, excerpt, channel)[0][::factor], len(observed))
        bass = observed * (1 - moving_mean(marked.astype(float), 5))
        for _ in range(_ROUNDS):
            model = fit(bass, max(min(_ORDER, len(bass) // 4), 1), faded(len(bass), len(bass) // 4))
            bass[deviation == 0] = observed[deviation == 0]
            soft_solve(bass, observed, deviation, np.full(len(bass), _SMOOTHNESS), model)
        objective += model.energy(bass, 0, len(bass))
        fade = faded(span[1] - span[0], round(_FADE_SECONDS * rate))
        signal[inside] += expand(bass - observed, factor)[inside] * fade
    yield Iterate(1.0, objective, excerpt.patches(repaired, [span]))
