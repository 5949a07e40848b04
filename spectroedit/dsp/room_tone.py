"""Estimates the steady background of a sound, and makes noise that resembles it between the channels."""

import numpy as np
from scipy import ndimage

from spectroedit.dsp.metrics import TINY
from spectroedit.dsp.stft import Stft
from spectroedit.model.arrays import Complexes, Floats

_CHUNK_FRAMES = 8
_BAND_BINS = 9  # a median over so many passes between the partials of a note
_SCATTER = 2.2  # in power: the chunks of a steady noise lie within this of the quietest
_BIAS = 1.1  # by which the median and that choice lower its power
_MAX_SOURCES = 4


def room_tone(power: Floats) -> Floats:
    """Return the power of each bin that is there all the time, from unmarked frames by bins."""
    chunks = len(power) // _CHUNK_FRAMES
    if not chunks:
        return np.zeros(power.shape[1], power.dtype)
    means = power[: chunks * _CHUNK_FRAMES].reshape(chunks, _CHUNK_FRAMES, -1).mean(axis=1)
    valleys = ndimage.median_filter(means, (1, _BAND_BINS), mode="nearest")
    quiet = valleys <= _SCATTER * valleys.min(axis=0)
    return np.asarray(_BIAS * np.mean(valleys, axis=0, where=quiet), power.dtype)


def channel_mixing(cells: Complexes) -> Complexes:
    """Return unit-power weights, bins by channels by sources, that recreate the channels' correlation."""
    if len(cells) == 1:
        return np.ones((cells.shape[1], 1, 1), np.complex64)
    directions, strengths, _ = np.linalg.svd(cells.transpose(1, 0, 2), full_matrices=False)
    mixing = (directions * strengths[:, None])[..., :_MAX_SOURCES]
    # Each direction comes with an arbitrary phase, which would scatter the noise from bin to bin.
    mixing *= np.exp(-1j * np.angle(mixing[:, :1]))
    unit: Complexes = mixing / (np.linalg.norm(mixing, axis=2, keepdims=True) + TINY)
    return unit


def flat_noise(stft: Stft, length: int, rng: np.random.Generator) -> Complexes:
    """Return the cells of a noise of unit power whose magnitudes vary less than white noise's."""
    cells = stft.forward(rng.standard_normal(length, np.float32))
    for _ in range(2):
        cells = stft.forward(stft.inverse(cells / (np.abs(cells) + TINY), length).astype(np.float32))
    unit: Complexes = cells / np.sqrt(np.mean(np.abs(cells) ** 2))
    return unit
