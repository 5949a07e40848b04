"""The magic wand: the connected blob of energy under a point, and its harmonics."""

import math

import numpy as np
from scipy import ndimage

from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Bools, Floats, Ints
from spectroedit.model.audio import Audio
from spectroedit.model.boxes import from_cells, to_cells
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark, channels_of, shaped

_REACH_SECONDS = 3.0  # on each side
_MOST_FRAMES = 3000  # on each side
_SILENCE_DB = -130.0
_STANDS_OUT_DB = 8.0
_MOST_HARMONICS = 40


def wand(audio: Audio, near: Mark, *, window: int, tolerance_db: float, harmonics: bool) -> Mark:
    """Return the cells connected to the strongest one within `near`, down to `tolerance_db` below it."""
    stft, channel = Stft(window), channels_of(near, audio.channels)[0]
    reach = min(int(_REACH_SECONDS * audio.rate), _MOST_FRAMES * stft.hop)
    centre = int((near.start + near.end) / 2 * audio.rate)
    offset = max(0, centre - reach)
    signal = audio.read(offset, min(audio.frames, centre + reach))[:, channel].astype(np.float32)
    levels = 20 * np.log10(np.abs(stft.forward(signal)) * (4 / window) + 1e-9)
    times, frequencies = stft.times(levels.shape[1], audio.rate, offset), stft.frequencies(audio.rate)

    candidates = np.where(to_cells(near.boxes, times, frequencies), levels, -np.inf)
    seed = np.unravel_index(candidates.argmax(), levels.shape)
    if candidates[seed] < _SILENCE_DB:
        raise InputError("There is only silence under the wand; click on something bright.")
    bright = levels >= levels[seed] - tolerance_db
    # A passing sound ends where it sinks into the programme. A steady one is itself the usual level.
    above_usual = levels - np.median(levels, axis=1, keepdims=True)
    if above_usual[seed] > 2 * _STANDS_OUT_DB:
        bright &= above_usual > _STANDS_OUT_DB
    labels, _ = ndimage.label(bright, np.ones((3, 3)))
    blob = labels == labels[seed]
    if harmonics:
        blob |= _harmonics(levels, blob)
    blob = ndimage.binary_dilation(blob, np.ones((3, 3)))

    time_edges = np.append(times, times[-1] + stft.hop / audio.rate) - stft.hop / audio.rate / 2
    frequency_edges = np.append(frequencies - frequencies[1] / 2, math.inf)
    return shaped(from_cells(blob, time_edges, frequency_edges), near)


def _harmonics(levels: Floats, blob: Bools) -> Bools:
    """Return the multiples of the blob's pitch that stand out from the valleys beside them."""
    frames = np.flatnonzero(blob.any(axis=0))
    bins = np.arange(len(levels))[:, None]
    weights = np.where(blob, 10 ** (levels / 10), 0)[:, frames]
    pitch = np.maximum((weights * bins).sum(axis=0) / weights.sum(axis=0), 1)
    half_width = np.minimum(blob[:, frames].sum(axis=0), pitch) / 2

    def level_at(multiple: float) -> Floats:
        rows: Ints = np.minimum(np.rint(multiple * pitch).astype(int), len(levels) - 1)
        return levels[rows, frames]

    found = np.zeros_like(blob)
    for multiple in range(2, _MOST_HARMONICS + 1):
        valleys = (level_at(multiple - 0.5) + level_at(multiple + 0.5)) / 2
        audible = level_at(multiple) > _SILENCE_DB
        if np.median((level_at(multiple) - valleys) * audible) > _STANDS_OUT_DB:
            found[:, frames] |= np.abs(bins - multiple * pitch) <= half_width
    return found
