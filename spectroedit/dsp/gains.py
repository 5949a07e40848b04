"""Gain restoration for dips, band by band, and a limiter for repairs."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from spectroedit.dsp.windows import faded, gaussian_blur, moving_mean
from spectroedit.model.arrays import Bools, Complexes, Floats

LOUDEST = 1.2  # times the peak around a repair, which the repair may not pass
_BAND_CENTRES_HZ = (0, 800, 2000, 3500, 6000, 10_000, 16_000)
_SIDE_SECONDS = 0.009  # on each side, whose level the dip is raised to
_SMOOTHING_SECONDS = 0.003
_SMOOTHING_SHARE = 0.04  # of a longer dip's length
_FADE_SECONDS = 0.004
_MAX_LOG_GAIN = np.log(400.0)
_SEEN_SHAPE, _SEEN_DEPTH = 0.55, 0.2  # the shares of the first guess in the result
_GAIN_ERROR, _MOST_TRUST, _AGREEMENT_SECONDS = 0.06, 0.7, 0.012
_LEVEL_SECONDS = 0.005


def restore_gain(
    signals: Floats, inside: slice, usable: Bools, hertz: Floats, losses: Floats, rate: float, rounds: int
) -> Iterator[float]:
    """Raise `inside` of `signals`, channels by samples, in place and by the same gain in every channel.

    `losses` is a first guess: nepers at each of `hertz`, for each sample. Each round brings the bands nearer
    to a line between the dip's sides, and yields the mean squared log level that it found lacking.
    """
    length = inside.stop - inside.start
    smoothing = max(_SMOOTHING_SECONDS * rate, _SMOOTHING_SHARE * length)
    centres = [centre for centre in _BAND_CENTRES_HZ if centre < 0.45 * rate]
    bands = [_analytic_bands(signal, centres, rate) for signal in signals]
    power = np.sum([np.abs(band) ** 2 for band in bands], axis=0)
    floor = 1e-12 * power.max() + 1e-60
    wanted = _line_between_sides(power + floor, inside, usable, max(round(_SIDE_SECONDS * rate), 1))
    around = slice(max(inside.start - round(4 * smoothing), 0), inside.stop + round(4 * smoothing))
    core = slice(inside.start - around.start, inside.stop - around.start)
    power, fade = power[:, around], faded(length, min(round(_FADE_SECONDS * rate), length // 6))
    originals, logs = signals[:, inside].copy(), np.zeros(power.shape)
    shares = np.array([np.interp(np.sqrt(centres), np.sqrt(hertz), row) for row in np.eye(len(hertz))])
    logs[:, core] = seen = (shares.T @ losses).clip(0, _MAX_LOG_GAIN) * fade
    for _ in range(rounds):
        level = np.log(np.maximum(gaussian_blur(power * np.exp(2 * logs), smoothing), floor))
        lacking = (wanted - level[:, core]) / 2
        logs[:, core] = np.clip(_of_one_shape((logs[:, core] + lacking) * fade, seen), 0, _MAX_LOG_GAIN)
        added = np.expm1(logs[:, core] + _SEEN_DEPTH * (seen - logs[:, core]))
        for signal, original, band in zip(signals, originals, bands, strict=True):
            signal[inside] = original + np.sum(band.real[:, inside] * added, axis=0)
        yield float(np.mean(np.maximum(lacking, 0) ** 2)) + 1e-12


def _analytic_bands(signal: Floats, centres: list[int], rate: float) -> Complexes:
    """Split into overlapping bands whose real parts add up to the signal."""
    size = fft.next_fast_len(len(signal) + 64)
    frequencies = fft.rfftfreq(size, 1 / rate)
    shares = np.array([np.interp(frequencies, centres, row) for row in np.eye(len(centres))])
    spectrum = 2 * fft.rfft(signal - signal.mean(), size)
    return np.asarray(fft.ifft(spectrum * shares, size)[:, : len(signal)])


def _line_between_sides(power: Floats, inside: slice, usable: Bools, count: int) -> Floats:
    """Return the log power of each band across `inside`, on a straight line from one side to the other."""
    before, after = (
        np.flatnonzero(usable[: inside.start]),
        inside.stop + np.flatnonzero(usable[inside.stop :]),
    )
    sides = [side for side in (before[-count:], after[:count]) if side.size]
    levels = np.log([power[:, side].mean(axis=1) for side in sides]).T
    centres = [side.mean() for side in sides]
    return np.array([np.interp(np.arange(inside.start, inside.stop), centres, level) for level in levels])


def _of_one_shape(logs: Floats, seen: Floats) -> Floats:
    """One lapse of contact dips every band, so what the bands do not share is the music's own."""
    above_bass = slice(min(1, len(logs) - 1), None)
    measured = np.maximum(logs[above_bass].mean(axis=0), 0)
    shape = measured + _SEEN_SHAPE * (seen[above_bass].mean(axis=0) - measured)
    curves = np.array([shape, -np.expm1(-shape / 2)])
    weights = np.linalg.solve(curves @ curves.T + 1e-3 * np.eye(2), curves @ logs.T)
    return np.asarray(weights.T @ curves)


def towards_prediction(raised: Floats, predicted: Floats, added: Floats, rate: float) -> Floats:
    """Return the change that moves a raised dip towards a prediction of it, where the two agree.

    Their errors are independent, and that of the gain is a known share of what it `added`. So in each band,
    their difference tells how far the prediction is to be trusted.
    """
    centres = [centre for centre in _BAND_CENTRES_HZ if centre < 0.45 * rate]
    difference, own = (_analytic_bands(each, centres, rate) for each in (predicted - raised, added))
    apart, doubt = (gaussian_blur(np.abs(each) ** 2, _AGREEMENT_SECONDS * rate) for each in (difference, own))
    trust = np.clip(_GAIN_ERROR * doubt / np.maximum(apart, 1e-30), 0, _MOST_TRUST)
    return np.asarray(np.sum(trust * difference.real, axis=0))


def held_below(signals: Floats, extent: slice, lost: Bools, ceilings: Floats, rate: int) -> Floats:
    """Return `signals` with the `lost` samples turned down smoothly where they pass their ceiling."""
    limited = signals.copy()
    for signal, ceiling in zip(limited, ceilings, strict=True):
        size = np.abs(signal[extent]) * lost[extent]
        if size.max() > ceiling:
            width = round(_LEVEL_SECONDS * rate) // 2 * 2 + 1
            needed = np.pad(np.minimum(ceiling / np.maximum(size, 1e-300), 1), width // 2, mode="edge")
            gain = moving_mean(sliding_window_view(needed, width).min(axis=1), width)
            gain = 1 + (gain - 1) * faded(len(gain), width // 4)
            signal[extent] = np.where(
                lost[extent], np.clip(signal[extent] * gain, -ceiling, ceiling), signal[extent]
            )
    return limited
