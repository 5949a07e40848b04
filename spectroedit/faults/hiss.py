"""Hiss: a steady noise under the whole of a recording or a mark."""

from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.denoising import longest_window, noise_in
from spectroedit.dsp.noise_floor import Noise, band_patches, cell_powers, hidden_noise, sampled_noise
from spectroedit.faults.excerpt import span_of
from spectroedit.faults.remedy import Read, Restored
from spectroedit.faults.stretches import decibels, mark_fades, read_rows, spread
from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.findings import Finding
from spectroedit.model.marks import Mark, channels_of, marked_cells
from spectroedit.model.strokes import is_full_band
from spectroedit.model.task import Task

_STRETCH_SECONDS = 4.0
_MOST_STRETCHES = 30
_SAMPLE_STRETCHES = 3
_SHORTEST_SECONDS = 2.0  # a shorter mark is studied with its surroundings
_FAINTEST = 3e-6  # of the sound's power
_ROUNDING = 1e-9  # a little over the power of 16-bit dither
_MOST_POWER = 0.4  # of the sound's: more is rain or surf, unless somebody says otherwise
_REDUCTION_DB = 18.0  # at a strength of 1
_REACH = 2  # windows on each side that a sample's result depends on


@dataclass(frozen=True, eq=False)
class Denoising:
    finding: Finding
    noises: tuple[Noise | None, ...]  # of each marked channel

    def restore(self, task: Task, span: Span, read: Read) -> Restored:
        rate, strength, size = task.audio.rate, task.settings.strength, longest_window(task.audio.rate)
        # Frames keep their place in the recording, wherever a block begins.
        start = (span[0] // size - _REACH - 1) * size
        rows = read_rows(task, (start, span[1] + (_REACH + 1) * size))
        inside = slice(span[0] - start, span[1] - start)
        most, fades = 1 - 10 ** (-_REDUCTION_DB * strength / 20), mark_fades(task, span)

        def marked(times: Floats, hertz: Floats) -> Bools:
            return marked_cells([replace(task.mark, channels=None)], 0, times + start / rate, hertz)

        where = None if is_full_band(task.mark, rate) and len(task.mark.boxes) == 1 else marked
        for signal, noise in zip(rows, self.noises, strict=True):
            if noise:
                signal[inside] -= fades * noise_in(signal, noise, rate, most, max(strength, 1), where)[inside]
        return Restored(rows[:, inside])


def study(task: Task, read: Read) -> Denoising | None:
    sample = task.settings.noise_sample
    noises = _from_sample(task, Mark(*sample)) if sample else _unaided(task)
    if not any(noises):
        return None
    power = max(noise.power(task.mark.low, task.mark.high, task.audio.rate) for noise in noises if noise)
    return Denoising(Finding(replace(task.mark, kind="hiss"), level_db=decibels(power**0.5)), tuple(noises))


def _from_sample(task: Task, sample: Mark) -> list[Noise | None]:
    rate = task.audio.rate
    if sample.start * rate >= task.audio.frames:
        raise RepairRefusedError("the noise sample lies beyond the end of the recording; choose another.")
    stretches = spread(span_of(task, sample), round(_STRETCH_SECONDS * rate), _SAMPLE_STRETCHES)
    powers = [[cell_powers(signal, rate) for signal in read_rows(task, each)] for each in stretches]
    noises = [sampled_noise(np.concatenate(own), rate) for own in zip(*powers, strict=True)]
    if not any(noises):
        raise RepairRefusedError(
            "the noise sample is silent or too short; choose 0.1 s or more of noise alone."
        )
    return noises


def _unaided(task: Task) -> list[Noise | None]:
    rate, (start, stop) = task.audio.rate, span_of(task)
    spare = max(round(_SHORTEST_SECONDS * rate) - (stop - start), 0) // 2
    span = max(start - spare, 0), min(stop + spare, task.audio.frames)
    patches: list[list[Floats]] = [[] for _ in channels_of(task.mark, task.audio.channels)]
    powers = []
    for stretch in spread(span, round(_STRETCH_SECONDS * rate), _MOST_STRETCHES):
        rows = read_rows(task, stretch)
        powers.append(rows.var(axis=1))
        for own, signal in zip(patches, rows, strict=True):
            own.append(band_patches(cell_powers(signal, rate)))
    noises = [hidden_noise(np.concatenate(own), rate) for own in patches]
    most = _MOST_POWER if (start, stop) == (0, task.audio.frames) else np.inf
    return [
        noise
        if noise and max(_FAINTEST * power, _ROUNDING) < noise.power(0, rate, rate) < most * power
        else None
        for noise, power in zip(noises, np.mean(powers, axis=0), strict=True)
    ]
