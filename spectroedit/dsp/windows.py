"""Fades, analysis windows and smoothing."""

import numpy as np
import scipy  # loads scipy.fft on first use, which keeps it out of the window's start-up

from spectroedit.model.arrays import Bools, Floats, runs


def ramp(length: int) -> Floats:
    """Return a raised cosine from 0 to 1, without either end."""
    return np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2


def faded(length: int, taper: int) -> Floats:
    """Return ones that fade in and out over `taper` samples."""
    window, fade = np.ones(length), ramp(min(taper, length // 2))
    window[: len(fade)], window[length - len(fade) :] = fade, fade[::-1]
    return window


def window_over(usable: Bools, taper: int) -> Floats:
    """Return a window that is zero where not `usable`, and fades in and out of each usable stretch."""
    window = np.zeros(len(usable))
    for start, stop in runs(usable):
        window[start:stop] = faded(stop - start, taper)
    return window


def peaked(length: int, centre: float, reach: float, focus: float) -> Floats:
    """Return a cosine arch that ends `reach` from `centre`; `focus` moves weight towards the centre."""
    distance = np.minimum(np.abs(np.arange(length) + 0.5 - centre) / reach, 1)
    window: Floats = np.exp(-focus * distance) * np.cos(np.pi / 2 * distance)
    return window


def blur(values: Floats, weight: float, axis: int = 0) -> Floats:
    """Return the mean of each value and its two neighbours, which count `weight` times as much."""
    values = np.moveaxis(values, axis, 0)
    total, beside = values / (1 + 2 * weight), values * (weight / (1 + 2 * weight))
    total[1:] += beside[:-1]
    total[:-1] += beside[1:]
    total[0] += beside[0]
    total[-1] += beside[-1]
    return np.moveaxis(total, 0, axis)


def moving_mean(values: Floats, width: int, axis: int = 0) -> Floats:
    """Return the mean over about `width` values around each, and over fewer at the ends."""
    values = np.moveaxis(values, axis, -1)
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, dtype=np.float64, out=sums[..., 1:])
    first = np.maximum(np.arange(count) - width // 2, 0)
    stop = np.minimum(np.arange(count) + width // 2 + 1, count)
    means: Floats = (sums[..., stop] - sums[..., first]) / (stop - first)
    return np.moveaxis(means, -1, axis)


def closed(flags: Bools, hole: int) -> Bools:
    """Return `flags` with every run of at most `hole` False values between two True ones set."""
    holes = runs(flags).ravel()[1:-1].reshape(-1, 2)
    edges = np.zeros(len(flags), bool)
    edges[holes[holes[:, 1] - holes[:, 0] <= hole]] = True
    return flags | np.logical_xor.accumulate(edges)


def window_size(seconds: float, rate: float) -> int:
    """Return the STFT size nearest to a duration: a power of two, or one and a half times one."""
    wanted = max(seconds * rate, 16)
    power = 2 ** int(np.log2(wanted))
    return int(min((power, power * 3 // 2, power * 2), key=lambda size: abs(size - wanted)))


def gaussian_blur(values: Floats, deviation: Floats | float) -> Floats:
    """Smooth along the last axis, with mirrored ends. `deviation` is in samples."""
    count = values.shape[-1]
    smooth: Floats = scipy.fft.idct(
        scipy.fft.dct(values) * np.exp(-0.5 * (np.pi * deviation * np.arange(count) / count) ** 2)
    )
    return smooth
