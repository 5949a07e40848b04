"""Dips: tape lifts off the head, or a link fades. The sound is still there, and only needs its level back."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from spectroedit.dsp import separation
from spectroedit.dsp.gains import LOUDEST, held_below, restore_gain, towards_prediction
from spectroedit.dsp.separation import Scene
from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.dsp.windows import faded, moving_mean, window_size
from spectroedit.faults import Treatment, gap
from spectroedit.faults.cells import Change, treat_cells
from spectroedit.faults.excerpt import Passage, read_excerpt
from spectroedit.model.arrays import Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding
from spectroedit.model.reading import LOSS_FREQUENCIES
from spectroedit.model.task import Step, Task

_CONTEXT_SECONDS = 0.06
_FLANK_SECONDS = 0.0015  # a dip begins before the network sees it
_RINGING_SECONDS = 0.002
_ROUNDS = 4
_SIDE_SECONDS = 0.046
_SAME_NOTE = 0.45  # the least likeness of the spectra on its two sides
_NEW_NOTE_COST = 20.0  # nats, for all of the likeness


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """The same partials carry on after a dip. Where others do, it was the gap between two notes."""
    return [
        each.raised(_NEW_NOTE_COST * min(_likeness(passage, each.extent) - _SAME_NOTE, 0))
        for each in findings
    ]


def _likeness(passage: Passage, span: Span) -> float:
    inside, size = passage.local(span), window_size(_SIDE_SECONDS, passage.rate)
    sides = passage.samples[max(inside.start - size, 0) : inside.start], passage.samples[inside.stop :][:size]
    if min(map(len, sides)) < size:
        return 1.0
    before, after = np.abs(frame_spectra(np.array(sides, float), size, size, hann(size)))[:, 0, 2:]
    return float(before @ after / (np.linalg.norm(before) * np.linalg.norm(after) + separation.TINY))


def raise_level(task: Task, finding: Finding) -> Iterator[Step]:
    """Undo the loss that the reader sees, as far as the sound around it agrees."""
    if not finding.readings:
        yield from treat_cells(task, finding.mark, _level_with_surroundings)
        return
    rate, flank = task.audio.rate, round(_FLANK_SECONDS * task.audio.rate)
    span = max(finding.extent[0] - flank, 0), min(finding.extent[1] + flank, task.audio.frames)
    excerpt = read_excerpt(task, span, round(_CONTEXT_SECONDS * rate))
    inside, rounds = excerpt.local(span), task.settings.iterations or _ROUNDS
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
        yield Step((index + 1) / (rounds + 1), objective, excerpt.patches(raised, [span]))
    with suppress(RepairRefusedError):
        *_, filled = gap.predict(task, [span])
        fade = faded(span[1] - span[0], flank)
        for signal, before, patch in zip(raised[:, inside], observed[:, inside], filled.patches, strict=True):
            signal[:] = signal + fade * towards_prediction(signal, patch.samples[:], signal - before, rate)
    yield Step(1.0, None, excerpt.patches(raised, [span]))


def _level_with_surroundings(scene: Scene, _channel: int, _offset: int) -> Iterator[Change]:
    yield Change(scene.scaled(separation.shortfall(scene) - 1), 1.0)


TREATMENTS = (Treatment("raising the level", raise_level),)
