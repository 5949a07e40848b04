"""What the user gives of the noise alone: a stretch of this recording, or a print made from any other."""

import numpy as np

from spectroedit.dsp.bands import CENTRES_HZ
from spectroedit.dsp.noise_floor import Noise, cell_powers, sampled_noise
from spectroedit.model.audio import Audio, duration
from spectroedit.model.errors import RepairRefusedError
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task, span_of
from spectroedit.processors.options import NOISE_PRINT, NOISE_SAMPLE
from spectroedit.processors.stretches import read_rows, spread

_STRETCH_SECONDS, _MOST_STRETCHES = 4.0, 3


def sampled_noises(task: Task) -> tuple[Noise | None, ...]:
    """Return the noise of each marked channel, or nothing if the user gave none."""
    if sample := task.settings[NOISE_SAMPLE]:
        return _from_stretch(task, Mark(*sample))
    if points := task.settings[NOISE_PRINT]:
        hertz, levels_db = np.reshape(points, (-1, 2)).T
        noise = Noise(hertz, levels_db + 10 * np.log10(task.audio.rate / 2))
        return (noise,) * len(channels_of(task.mark, task.audio.channels))
    return ()


def noise_print(audio: Audio, sample: tuple[float, float] | None = None) -> tuple[float, ...]:
    """Return the value of the option `NOISE_PRINT` for a stretch of noise, or for all of a recording."""
    mark = Mark(*(sample or (0, duration(audio))))
    noises = _from_stretch(Task(audio, mark, Settings()), mark)
    hertz = CENTRES_HZ[audio.rate / 2 > CENTRES_HZ]
    density = np.mean([each.density(hertz) for each in noises if each], axis=0) / (audio.rate / 2)
    return tuple(np.column_stack([hertz, 10 * np.log10(density)]).round(1).ravel().tolist())


def _from_stretch(task: Task, sample: Mark) -> tuple[Noise | None, ...]:
    rate = task.audio.rate
    if sample.start * rate >= task.audio.frames:
        raise RepairRefusedError("the noise sample lies beyond the end of the recording; choose another.")
    stretches = spread(span_of(task, sample), round(_STRETCH_SECONDS * rate), _MOST_STRETCHES)
    powers = [[cell_powers(signal, rate) for signal in read_rows(task, each)] for each in stretches]
    noises = tuple(sampled_noise(np.concatenate(own), rate) for own in zip(*powers, strict=True))
    if not any(noises):
        raise RepairRefusedError(
            "the noise sample is silent or too short; choose 0.1 s or more of noise alone."
        )
    return noises
