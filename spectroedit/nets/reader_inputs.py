"""What the network sees of one channel, at three resolutions. A change here needs new weights.

Powers go in as logarithms over their own recent mean or over the audio's level, so that neither gain nor
timbre matters much.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import soxr
from scipy import fft, ndimage

from spectroedit.dsp.autoregression import filters_from_lags
from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.model.arrays import Complexes, Floats

FRAME = 16  # samples; the next two resolutions are each `STRIDE` times coarser
STRIDE = 4
GRID = 4096  # samples: a signal holds a whole number of these
MARGIN = 2048  # samples on each side of a signal that are read but get no frames
WIDTHS = (25, 12, 52)  # features at each resolution

RATE = 44_100  # other rates are brought near it
_LONG_ORDER, _SHORT_ORDER = 256, 24
_SHORT_BLOCK = 1024
_CROSSOVERS = np.array([250, 1200, 4000, 10_000]) / RATE
_LEVEL_FRAMES, _USUAL_FRAMES, _PEAK_FRAMES = 87, 41, 17  # of the coarsest resolution
_QUIETEST = 1e-11  # the level of digital silence
_RANGE = 1e-9  # below the level, where a power ends
_SCALE = 0.25  # brings logarithms near unit size


@dataclass(frozen=True, eq=False)
class Features:
    """Each is frames by features."""

    fine: Floats
    middle: Floats
    coarse: Floats
    level: Floats  # the power of the surrounding half second, for each fine frame


def rate_ratio(rate: int) -> float:
    """Return the whole number, or its reciprocal, that brings a rate nearest to the network's."""
    return math.floor(RATE / rate + 0.5) if rate <= RATE else 1 / math.floor(rate / RATE + 0.5)


def resampled(signal: Floats, ratio: float) -> Floats:
    single = signal.astype(np.float32)
    return single if ratio == 1 else np.asarray(soxr.resample(single, 1 / ratio, 1))


def frame_means(values: Floats, size: int = FRAME) -> Floats:
    means: Floats = values.reshape(*values.shape[:-1], -1, size) @ np.full(size, 1 / size, np.float32)
    return means


def features_of(padded: Floats, recorded: slice) -> Features:
    """Describe a float32 signal with its margins. `recorded` are its samples that lie in the recording."""
    signal = padded[MARGIN:-MARGIN]
    slope = signal - padded[MARGIN - 1 : -MARGIN - 1]
    (long, bands), short = _long_filtered(padded), _short_filtered(padded)
    powers = np.concatenate(
        [*(frame_means(np.square(each)) for each in (np.array([signal, slope]), short, long)), bands]
    )
    level = _around(frame_means(powers[0], STRIDE**2), _LEVEL_FRAMES).clip(0) + _QUIETEST
    fine_level = _spread(level)
    logs = _logs(powers / fine_level)
    usual = _around(frame_means(logs, STRIDE**2), _USUAL_FRAMES)

    # A loss of level leaves an error that opposes the signal, whichever its sign.
    opposed = [
        frame_means(errors[2] * signal) / np.sqrt(powers[0] + _QUIETEST) / np.sqrt(power + _QUIETEST)
        for errors, power in ((short, powers[4]), (long, powers[7]))
    ]
    centres = np.arange(len(fine_level)) * FRAME + MARGIN + FRAME // 2
    outside = (centres < recorded.start) | (centres >= recorded.stop)
    fine = np.vstack([logs - _spread(usual), logs[:4], *opposed, *_outline(signal, fine_level), outside])

    middle, _ = _bands(padded, FRAME * STRIDE, WIDTHS[1], np.repeat(level, STRIDE))
    floors, peaks = _bands(padded, FRAME * STRIDE**2, 19, level)
    coarse = np.vstack([floors - _around(floors, _USUAL_FRAMES), peaks, usual, _logs(level) / 2 + 1])
    middle -= _around(middle, _USUAL_FRAMES * STRIDE // 2)
    return Features(
        np.ascontiguousarray(fine.T, np.float32),
        np.ascontiguousarray(2 * middle.T, np.float32),
        np.ascontiguousarray(coarse.T, np.float32),
        fine_level,
    )


def _logs(ratios: Floats) -> Floats:
    logs: Floats = np.log(ratios + np.float32(_RANGE)) * np.float32(_SCALE)
    return logs


def _around(values: Floats, count: int) -> Floats:
    return np.asarray(ndimage.uniform_filter1d(values, count | 1, mode="reflect"))


def _spread(coarse: Floats) -> Floats:
    return np.repeat(coarse, STRIDE**2, axis=-1)


def _centred(padded: Floats, size: int, hop: int, window: Floats | None = None) -> Complexes:
    """Return the spectra of frames that are centred on each `hop` samples within the margins."""
    lead = MARGIN - (size - hop) // 2
    return frame_spectra(padded[lead : len(padded) - lead], size, hop, window)


@cache
def _window(size: int) -> Floats:
    return hann(size).astype(np.float32)


def _predictors(padded: Floats, block: int, order: int, size: int) -> Complexes:
    """Return the responses that give each block's forward, backward and two-sided prediction errors."""
    power = np.square(np.abs(_centred(padded, 2 * block, block, _window(2 * block))), dtype=np.float64)
    lags = fft.irfft(power)[:, : order + 1]
    lags[:, 0] *= 1 + _RANGE
    filters = filters_from_lags(lags).astype(np.float32, order="C")
    forward = fft.rfft(filters, size)
    gains = np.sum(np.square(filters), axis=1, keepdims=True)
    return np.array([forward, forward.conj(), np.square(np.abs(forward)) / np.sqrt(gains)])


def _filtered(spectra: Complexes, block: int) -> Floats:
    outputs = fft.irfft(spectra, overwrite_x=True)
    lead = (outputs.shape[-1] - block) // 2
    return np.asarray(outputs[..., lead : lead + block].reshape(len(outputs), -1))


def _short_filtered(padded: Floats) -> Floats:
    size = _SHORT_BLOCK + 128
    responses = _predictors(padded, _SHORT_BLOCK, _SHORT_ORDER, size)
    return _filtered(responses * _centred(padded, size, _SHORT_BLOCK), _SHORT_BLOCK)


def _long_filtered(padded: Floats) -> tuple[Floats, Floats]:
    """Return a long model's three errors, and each frame's power in five bands."""
    size = GRID + 512
    spectra = _centred(padded, size, GRID)
    errors = _predictors(padded, GRID, _LONG_ORDER, size) * spectra
    bands, low = _band_responses(size), size // 2 // STRIDE + 1
    # The three lowest bands need only a quarter of the rate.
    lower = _filtered(bands[:3, :, :low] * spectra[:, :low] / STRIDE, GRID // STRIDE)
    higher = _filtered(bands[3:] * spectra, GRID)
    return _filtered(errors, GRID), np.r_[frame_means(lower**2, FRAME // STRIDE), frame_means(higher**2)]


@cache
def _band_responses(size: int) -> Floats:
    below = 1 / (1 + (fft.rfftfreq(size) / _CROSSOVERS[:, None]) ** 8)
    return np.asarray(np.diff(below, axis=0, prepend=0, append=1)[:, None], np.float32)


def _outline(signal: Floats, level: Floats) -> list[Floats]:
    """Return each frame's value and range, and how near it comes to the peaks around it."""
    tops = bottoms = signal
    while len(tops) > len(level):
        tops, bottoms = np.maximum(tops[::2], tops[1::2]), np.minimum(bottoms[::2], bottoms[1::2])
    rows = [np.tanh((tops + bottoms) / (4 * np.sqrt(level))), _logs(np.square(tops - bottoms) / level)]
    for side in (tops, -bottoms):
        highest = ndimage.maximum_filter1d(side.reshape(-1, STRIDE**2).max(axis=1), _PEAK_FRAMES)
        rows.append(np.log(1.01 - side.clip(0) / (_spread(highest).clip(0) + 1e-12)) / 2)
    return [*rows, np.tanh((signal[FRAME - 1 :: FRAME] - signal[::FRAME]) / (tops - bottoms + 1e-12))]


def _bands(padded: Floats, hop: int, count: int, level: Floats) -> tuple[Floats, Floats]:
    """Return each band's mean log power, which follows its floor, and its log mean, for its peaks."""
    size = 4 * hop
    power = np.square(np.abs(_centred(padded, size, hop, _window(size)))) / (level[:, None] * size)
    weights = _band_weights(size, count)
    return weights @ _logs(power).T, _logs(weights @ power.T)


@cache
def _band_weights(size: int, count: int) -> Floats:
    edges = np.round(np.linspace(0, 1, count + 1) ** 2.4 * (0.42 * size - count)) + np.arange(count + 1)
    bins = np.arange(size // 2 + 1)
    members = (bins >= edges[:-1, None]) & (bins < edges[1:, None])
    return np.asarray(members / members.sum(axis=1, keepdims=True), np.float32)
