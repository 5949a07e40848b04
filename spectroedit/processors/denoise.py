"""Denoise: Wiener filtering of a steady noise, whose spectrum is learnt from pauses or from a sample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.denoising import estimate_noise, longest_window
from spectroedit.dsp.noise_floor import Noise, band_patches, cell_powers, hidden_noise, sampled_noise
from spectroedit.model.arrays import Bools, Floats, Span
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark, channels_of, marked_cells
from spectroedit.model.strokes import is_full_band
from spectroedit.model.task import Iterate, Profile, Task, span_of
from spectroedit.processors.options import NOISE_SAMPLE, STRENGTH
from spectroedit.processors.stretches import Absent, dbfs, mark_fades, read_rows, removed, spread

_STRETCH_SECONDS = 4.0
_MOST_STRETCHES = 30
_SAMPLE_STRETCHES = 3
_SHORTEST_SECONDS = 2.0  # a shorter mark is studied with its surroundings
_FAINTEST = 3e-6  # of the sound's power
_ROUNDING = 1e-9  # a little over the power of 16-bit dither
_MOST_POWER = (
    0.4  # of the sound's power: a louder noise is taken for programme, such as rain, unless it is marked
)
_REDUCTION_DB = 18.0  # at a strength of 1
_REACH = 2  # windows on each side that a sample's result depends on


@dataclass(frozen=True, eq=False)
class NoiseProfile(Profile):
    level_db: float  # dBFS, in the noisiest channel
    noises: tuple[Noise | None, ...]  # of each marked channel

    def process(self, task: Task, span: Span) -> Iterator[Iterate]:
        rate, strength, size = task.audio.rate, task.settings[STRENGTH], longest_window(task.audio.rate)
        # Frames keep their place in the recording, wherever a block begins.
        start = (span[0] // size - _REACH - 1) * size
        rows = read_rows(task, (start, span[1] + (_REACH + 1) * size))
        inside = slice(span[0] - start, span[1] - start)
        reduction_db, fades = _REDUCTION_DB * strength, mark_fades(task, span)

        def marked(times: Floats, hertz: Floats) -> Bools:
            return marked_cells([replace(task.mark, channels=None)], 0, times + start / rate, hertz)

        where = None if is_full_band(task.mark, rate) and len(task.mark.boxes) == 1 else marked
        for signal, noise in zip(rows, self.noises, strict=True):
            if noise:
                estimate = estimate_noise(
                    signal,
                    noise,
                    rate,
                    max_reduction_db=reduction_db,
                    oversubtraction=max(strength, 1),
                    where=where,
                )
                signal[inside] -= fades * estimate[inside]
        yield removed(task, span, rows[:, inside], "hiss", level_db=self.level_db)


def analyse(task: Task) -> NoiseProfile | Absent:
    sample = task.settings[NOISE_SAMPLE]
    noises = _from_sample(task, Mark(*sample)) if sample else _unaided(task)
    if not any(noises):
        return Absent("hiss")
    power = max(noise.power(task.mark.low, task.mark.high, task.audio.rate) for noise in noises if noise)
    return NoiseProfile(dbfs(power**0.5), tuple(noises))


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
