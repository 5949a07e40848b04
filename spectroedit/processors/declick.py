"""Declick: estimates the sound under a click from an autoregressive model and the click's expected power.

After Godsill and Rayner, "Digital Audio Restoration" (Springer 1998).
"""

from collections.abc import Iterator

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.soft_solve import soft_solve
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.model.arrays import Floats
from spectroedit.model.findings import Finding
from spectroedit.model.task import Iterate, Task
from spectroedit.processors.excerpt import Excerpt, read_excerpt
from spectroedit.processors.options import CONTEXT, ITERATIONS

_LONGEST = 1024  # samples: the time of a solve grows with the cube of a click's length
_MOST_ORDER = 1024
# The memory and the context of each round's model, in seconds. The first is fitted to the damage too.
_ROUNDS = ((0.003, 0.03), (0.012, 0.06), (0.02, 0.12))
_ENVELOPE_SECONDS = 0.0002
_KEPT, _SMOOTH = 0.002, 0.85  # of the power and of the smoothness that the reader expects


def solve(task: Task, finding: Finding) -> Iterator[Iterate]:
    if finding.exact or not finding.readings or max(stop - start for start, stop in finding.spans) > _LONGEST:
        return
    rate, settings = task.audio.rate, task.settings
    rounds = (_ROUNDS + _ROUNDS[-1:] * (settings[ITERATIONS] or 0))[: settings[ITERATIONS] or len(_ROUNDS)]
    if settings[CONTEXT]:
        rounds = tuple((memory, settings[CONTEXT] / 1000) for memory, _ in rounds)
    excerpt = read_excerpt(task, finding.extent, round(rounds[-1][1] * rate))
    solvers = [
        _rounds(signal, *expected_damage(finding, excerpt, channel), excerpt, finding, rounds)
        for channel, signal in zip(excerpt.channels, excerpt.samples, strict=True)
    ]
    for index, objectives in enumerate(zip(*solvers, strict=True)):
        yield Iterate(
            (index + 1) / len(rounds), sum(objectives), excerpt.patches(excerpt.samples, finding.spans)
        )


def expected_damage(finding: Finding, excerpt: Excerpt, channel: int) -> tuple[Floats, Floats]:
    """Return the deviation and the smoothness of what was added to each sample, as the reader sees them."""
    deviation, smoothness = np.zeros((2, excerpt.samples.shape[1]))
    for reading in (each for each in finding.readings if each.channel == channel):
        first, last = reading.span(0, len(reading.power))
        span = max(first, finding.extent[0]), min(last, finding.extent[1])
        presence = reading.chance(str(finding.kind))
        deviation[excerpt.local(span)] = reading.by_sample(
            np.sqrt(reading.power * presence / presence.max()), span
        )
        smoothness[excerpt.local(span)] = reading.by_sample(reading.smoothness, span)
    return deviation * excerpt.flags(finding.spans), smoothness


def _rounds(
    signal: Floats,
    expected: Floats,
    smoothness: Floats,
    excerpt: Excerpt,
    finding: Finding,
    rounds: tuple[tuple[float, float], ...],
) -> Iterator[float]:
    """Fit a model and solve, in turn. What was removed tells the damage's course more closely."""
    observed, deviation, inside = signal.copy(), expected, excerpt.local(finding.extent)
    for memory, context in rounds:
        reach = round(context * excerpt.rate)
        around = slice(max(inside.start - reach, 0), inside.stop + reach)
        part = signal[around]
        order = max(min(round(memory * excerpt.rate), _MOST_ORDER, len(part) // 4), 1)
        model = fit(part, order, faded(len(part), len(part) // 2))
        soft_solve(part, observed[around], deviation[around], _SMOOTH * smoothness[around], model)
        removed = moving_mean((observed - signal)[inside] ** 2, round(_ENVELOPE_SECONDS * excerpt.rate))
        deviation = expected.copy()
        deviation[inside] = np.sqrt(removed.clip(0) + _KEPT * expected[inside] ** 2) * (expected[inside] > 0)
        yield model.energy(signal, inside.start, inside.stop)
