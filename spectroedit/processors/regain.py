"""Regain: gives a dip its level back, band by band. Tape lifted off the head, or a link faded."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from spectroedit.dsp.gains import LOUDEST, held_below, restore_gain, towards_prediction
from spectroedit.dsp.marked_spectrogram import MarkedSpectrogram, shortfall
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.model.arrays import Floats
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding
from spectroedit.model.reading import LOSS_FREQUENCIES
from spectroedit.model.task import Iterate, Task
from spectroedit.processors import inpaint
from spectroedit.processors.cells import treat_cells
from spectroedit.processors.excerpt import read_excerpt
from spectroedit.processors.options import ITERATIONS

_CONTEXT_SECONDS = 0.06
_FLANK_SECONDS = 0.0015  # a dip begins before the network sees it
_RINGING_SECONDS = 0.002
_ROUNDS = 4


def raise_level(task: Task, finding: Finding) -> Iterator[Iterate]:
    """Undo the loss that the reader sees, as far as the sound around it agrees."""
    if not finding.readings:
        yield from treat_cells(task, finding.mark, _level_with_surroundings)
        return
    rate, flank = task.audio.rate, round(_FLANK_SECONDS * task.audio.rate)
    span = max(finding.extent[0] - flank, 0), min(finding.extent[1] + flank, task.audio.frames)
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * rate))
    inside, rounds = excerpt.local(span), task.settings[ITERATIONS] or _ROUNDS
    # The silence that stands in for other damage rings into the bands beside it.
    usable = moving_mean(excerpt.suspect * 1.0, round(_RINGING_SECONDS * rate)) == 0
    usable = usable if usable[: inside.start].any() or usable[inside.stop :].any() else ~excerpt.suspect
    reading = max(finding.readings, key=lambda each: each.chance("dip").sum())
    losses = np.array([reading.by_sample(row, span) for row in reading.losses])
    losses *= faded(span[1] - span[0], flank)
    hertz = np.array(LOSS_FREQUENCIES) * reading.ratio * rate
    observed = excerpt.samples.copy()
    ceilings = LOUDEST * np.abs(excerpt.samples).max(axis=1)
    for index, objective in enumerate(
        restore_gain(excerpt.samples, inside, usable, hertz, losses, rate, rounds)
    ):
        raised = held_below(excerpt.samples, inside, excerpt.flags([span]), ceilings, rate)
        yield Iterate((index + 1) / (rounds + 1), objective, excerpt.patches(raised, [span]))
    with suppress(RepairRefusedError):
        *_, filled = inpaint.predict(task, [span])
        fade = faded(span[1] - span[0], flank)
        for signal, before, patch in zip(raised[:, inside], observed[:, inside], filled.patches, strict=True):
            signal[:] = signal + fade * towards_prediction(signal, patch.samples[:], signal - before, rate)
    yield Iterate(1.0, None, excerpt.patches(raised, [span]))


def _level_with_surroundings(spectrogram: MarkedSpectrogram, _channel: int, _offset: int) -> Floats:
    return spectrogram.scaled(shortfall(spectrogram) - 1)
