"""A mark that one process repairs: by its method, or by the remedy for a fault that runs through it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectroedit.dsp.stft import Stft
from spectroedit.engine.solving import Solved, solve
from spectroedit.engine.throughout import Workshop, is_band, solve_in_blocks, study, told_fault
from spectroedit.faults import find_fault
from spectroedit.methods import find_method
from spectroedit.model.audio import Audio, PatchedAudio, duration
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, channels_of, marked_cells, shaped
from spectroedit.model.task import Step, Task

_STEADY_SECONDS = 1.0  # under a shorter mark, any note is steady
_BEYOND_SECONDS = 2.0
_WINDOW_SECONDS = 0.1
_LEFT = 0.8  # of a band's power, at most, once its steady lines are gone
_LOUDER = 2.0  # than the band beside the mark: what is left is then an intruder of its own


def solve_short(task: Task) -> Iterator[Solved]:
    if fault := told_fault(task.settings):
        steps = solve_in_blocks(task, Workshop())
        yield next(steps)  # that it has begun
        *_, solved = steps
        # Whoever points at a spot and names its fault is believed, even where a study cannot confirm it.
        # A mark that bears the kind itself only asks for that fault to be removed, if it is there.
        if solved.step.findings or task.mark.kind == fault.name or not fault.when_told:
            yield solved
            return
    for solved in solve(task):
        yield solved
    if _may_be_on_hum(task, solved.step) and (better := _without_hum(task, solved.step)):
        yield better


def _may_be_on_hum(task: Task, ordinary: Step) -> bool:
    """The methods learn from the sound beside a mark, so they fail on a hum that goes on, or on a buzz."""
    mark, settings = task.mark, task.settings
    is_open = find_method(settings.method).chooses and not (settings.treat_as or settings.simulate_loss)
    is_drawn = mark.confidence is None and mark.kind in (None, "hum", "tone")
    found_tone = any(finding.hertz and finding.treatment for finding in ordinary.findings)
    return is_open and is_drawn and mark.end - mark.start >= _STEADY_SECONDS and not found_tone


def _without_hum(task: Task, ordinary: Step) -> Solved | None:
    """Return the removal of a hum, if that accounts for the mark having been drawn."""
    from spectroedit.reader.diagnosis import diagnose  # it loads SciPy

    told = replace(task, settings=replace(task.settings, treat_as="hum"))
    band = is_band(task.mark, task.audio.rate)
    if not (study(_lengthened(told)) if band else any(map(_intrudes, ordinary.findings))):
        return None
    *_, solved = solve_in_blocks(told, Workshop())
    if not solved.step.patches:
        return None
    cleared = PatchedAudio(task.audio, solved.step.patches)
    if band:
        left = _band_power(task.mark, cleared)
        # Beside the mark the hum may go on, which errs only where it is louder than the intruder.
        beside = [_band_power(mark, task.audio) for mark in _beside(task)]
        stands_out = bool(beside) and left > _LOUDER * max(beside)
        return solved if left < _LEFT * _band_power(task.mark, task.audio) and not stands_out else None
    remaining = diagnose(replace(task, audio=cleared), insist=False).findings
    return None if any(map(_intrudes, remaining)) else solved


def _intrudes(finding: Finding) -> bool:
    return find_fault(finding.kind).in_cells


def _lengthened(task: Task) -> Task:
    """A note seldom lasts that much longer than its mark."""
    boxes = task.mark.boxes.copy()
    boxes[:, :2] = np.clip(boxes[:, :2] + [-_BEYOND_SECONDS, _BEYOND_SECONDS], 0, duration(task.audio))
    return replace(task, mark=shaped(boxes, task.mark))


def _beside(task: Task) -> list[Mark]:
    """Return the mark's bands just before it and just after it, where the recording has room for them."""
    mark, bands = task.mark, np.unique(task.mark.boxes[:, 2:], axis=0)
    return [
        shaped(np.column_stack([np.broadcast_to([start, start + _STEADY_SECONDS], bands.shape), bands]), mark)
        for start in (mark.start - _STEADY_SECONDS, mark.end)
        if 0 <= start <= duration(task.audio) - _STEADY_SECONDS
    ]


def _band_power(mark: Mark, audio: Audio) -> float:
    rate, start, stop = audio.rate, round(mark.start * audio.rate), round(mark.end * audio.rate)
    stft, energy = Stft(2 ** round(np.log2(_WINDOW_SECONDS * rate))), 0.0
    for channel in channels_of(mark, audio.channels):
        cells = stft.forward(audio.read(start, stop)[:, channel].astype(np.float32))
        axes = stft.times(cells.shape[1], rate, start), stft.frequencies(rate)
        energy += float(np.sum(np.abs(cells[marked_cells([mark], channel, *axes)]) ** 2))
    return energy / (stop - start)
