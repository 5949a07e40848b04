"""Levels and spectra of a version, for the Measure dialog and for the export's warnings."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy  # loads scipy.fft on first use, which keeps it out of the window's start-up

from spectroedit.dsp.stft import hann
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio
from spectroedit.model.chain import Edit
from spectroedit.model.phases import Phase

if TYPE_CHECKING:
    from spectroedit.dsp.loudness import Levels

_WINDOW_SECONDS = 0.17
_MOST_FRAMES = 1000  # that are averaged, spread over the audio
_BLOCK = 2**20
_LOWERING = (Phase.DEHUM, Phase.DENOISE, Phase.DEHISS)

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Measurement:
    levels: "Levels"
    hertz: Floats
    spectrum_db: Floats  # the mean of the channels; a sine of full scale reads 0


def measured(audio: Audio, weights: Sequence[float], progress: Progress) -> Measurement:
    """The spectrum is Welch's mean of periodograms."""
    from spectroedit.dsp.loudness import measure

    size = max(min(window_size(_WINDOW_SECONDS, audio.rate), audio.frames), 4)
    count, window = min(2 * audio.frames // size + 1, _MOST_FRAMES), hann(size)
    power = np.zeros(size // 2 + 1)
    for start in np.linspace(0, max(audio.frames - size, 0), count).astype(int).tolist():
        power += np.mean(np.abs(scipy.fft.rfft(audio.read(start, start + size).T * window)) ** 2, axis=0)
    decibels = 10 * np.log10(power / count * (2 / window.sum()) ** 2 + 1e-20)
    return Measurement(measure(audio, weights, progress), scipy.fft.rfftfreq(size, 1 / audio.rate), decibels)


def overload_db(edits: Iterable[Edit], progress: Progress) -> float:
    """Return by how much the edits' samples pass full scale, or 0. Those that lower a noise are not read."""
    patches = [patch for edit in edits if edit.phase not in _LOWERING for patch in edit.laid]
    peak = 1.0
    for index, patch in enumerate(patches):
        for start in range(0, len(patch.samples), _BLOCK):
            peak = max(peak, float(np.abs(patch.samples[start : start + _BLOCK]).max()))
            progress(index / len(patches))
    return 20 * math.log10(peak)
