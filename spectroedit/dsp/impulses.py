"""Finds clicks and discontinuities to the sample, by what an AR model cannot explain."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg

from spectroedit.dsp.autoregression import Model, from_lags
from spectroedit.dsp.interpolation import gradient, interpolate, precision_column
from spectroedit.dsp.stft import hann
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Bools, Floats

CONTEXT_SECONDS = 0.06
_ORDER = 32  # up to 48 kHz
_FRAME_SECONDS = 0.0058
_BLOCK_SECONDS = 0.002
_LEVEL_BLOCKS = 9
_LEAD_SECONDS = 0.002  # a click starts at most this long before its peak
_LENGTHS_SECONDS = (0.003, 0.012)  # the second is tried if a click outlasts the first
_SPECTRAL_FLOOR = 0.003  # of the median: an empty top band must not dominate the model
_LEAST_HEIGHT = 5.5  # standard deviations
_ABOVE_USUAL_PEAKS = 1.7
_MAX_PER_CALL = 64
_MEDIAN_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Impulse:
    start: int
    stop: int
    height: float  # of its prediction error, in multiples of the least that counts
    click_evidence: float  # twice the log-likelihood ratio for "noise was added to these samples"
    break_evidence: float  # the same for "another sound starts at `position`"
    position: int
    aftermath: float  # the error's level after it over that before it, which is high for an onset

    @property
    def is_break(self) -> bool:
        # A step takes many samples to smooth over; a spike of a few looks nearly like a step too.
        return self.break_evidence > self.click_evidence * (0.98 if self.stop - self.start > 12 else 1)

    @property
    def may_be_break(self) -> bool:
        return self.break_evidence > 0.95 * self.click_evidence


def find_impulses(
    signal: Floats, inside: slice, usable: Bools, rate: float, sensitivity: float = 1.0
) -> list[Impulse]:
    """Return the impulses that peak `inside` a stretch of about 100 ms at most, the tallest first."""
    order = min(round(_ORDER * max(rate / 48_000, 1)), len(signal) // 8)
    block = max(round(_BLOCK_SECONDS * rate), 16)
    if len(signal) < 4 * block or not signal.any():
        return []
    lags = _typical_lags(signal, usable, order, rate)
    model = from_lags(lags)
    # Continuing the ends keeps the first and the last sample from looking like a jump.
    pad = 2 * order + round(_LEAD_SECONDS * rate) + round(_LENGTHS_SECONDS[-1] * rate)
    work = _extended(signal, pad, model)
    errors = _errors(work, model)[pad:-pad]
    deviation = _deviation(errors, usable, block, 1e-6 * float(np.abs(signal).max()))
    heights = np.abs(errors) / deviation
    least = (
        max(_LEAST_HEIGHT, _ABOVE_USUAL_PEAKS * _usual_peak(heights, inside, usable, 4 * block)) / sensitivity
    )
    searched = np.zeros(len(signal), bool)
    searched[inside] = True
    searched &= usable
    original = work.copy()
    found: list[Impulse] = []
    while len(found) < _MAX_PER_CALL:
        peak = int(np.argmax(heights * searched))
        if not searched[peak] or heights[peak] < least:
            break
        start, stop, evidence = _best_span(work, peak + pad, model, deviation[peak], rate)
        position, broken = _best_break(
            original, start - 4, min(stop, peak + pad) + 4, model, lags, deviation[peak]
        )
        lost = np.zeros(len(work), bool)
        lost[start:stop] = True
        interpolate(work, lost, model)
        errors = _errors(work, model)[pad:-pad]
        start, stop = max(start - pad, 0), min(stop - pad, len(signal))
        aftermath = _aftermath(errors, start, stop, block, deviation[peak] / 100)
        found.append(Impulse(start, stop, heights[peak] / least, evidence, broken, position - pad, aftermath))
        searched[start:stop] = False
        heights = np.abs(errors) / deviation
    return found


def _typical_lags(signal: Floats, usable: Bools, order: int, rate: float) -> Floats:
    """Return the autocovariance of the median spectrum, which the impulses themselves hardly move."""
    size = min(max(window_size(_FRAME_SECONDS, rate), 4 * order), len(signal))
    frames = sliding_window_view(signal, size)[:: size // 2]
    clean = sliding_window_view(usable, size)[:: size // 2].all(axis=1)
    window = hann(size)
    powers = np.abs(fft.rfft((frames[clean] if clean.any() else frames) * window, 2 * size)) ** 2
    spectrum = np.median(powers, axis=0) / (window @ window)
    audible = spectrum[: max(round(2 * size * min(16_000 / rate, 0.5)), 1)]
    lags: Floats = fft.irfft(spectrum + _SPECTRAL_FLOOR * np.median(audible) + 1e-9 * spectrum.mean())
    return lags[: order + 1]


def _extended(signal: Floats, pad: int, model: Model) -> Floats:
    before, after = model.extrapolate(signal[::-1], pad)[::-1], model.extrapolate(signal, pad)
    return np.concatenate([before, signal, after])


def _errors(signal: Floats, model: Model) -> Floats:
    return np.convolve(signal, model.coefficients)[: len(signal)]


def _deviation(errors: Floats, usable: Bools, block: int, floor: float) -> Floats:
    """Return the local standard deviation, from medians."""
    count = len(errors) // block
    levels = np.median(np.abs(errors[: count * block]).reshape(count, block), axis=1)
    clean = usable[: count * block].reshape(count, block).all(axis=1)
    clean |= not clean.any()
    around = sliding_window_view(np.pad(levels[clean], _LEVEL_BLOCKS // 2, mode="reflect"), _LEVEL_BLOCKS)
    centres = (np.flatnonzero(clean) + 0.5) * block
    level = np.interp(np.arange(len(errors)), centres, np.median(around, axis=1))
    return np.asarray(np.maximum(_MEDIAN_TO_DEVIATION * level, floor))


def _usual_peak(heights: Floats, inside: slice, usable: Bools, block: int) -> float:
    """Return how high the errors peak outside the mark: a voice or a horn has a pulse in each period."""
    outside = usable.copy()
    outside[inside] = False
    count = len(heights) // block
    clean = outside[: count * block].reshape(count, block).all(axis=1)
    peaks = heights[: count * block].reshape(count, block).max(axis=1)[clean]
    return float(np.quantile(peaks, 0.7)) if len(peaks) else 0.0


def _aftermath(errors: Floats, start: int, stop: int, block: int, floor: float) -> float:
    before, after = errors[max(start - 4 * block, 0) : start], errors[stop + block // 2 : stop + 4 * block]
    if not (before.size and after.size):
        return 1.0
    return float(max(np.median(np.abs(after)), floor) / max(np.median(np.abs(before)), floor))


def _best_span(
    signal: Floats, peak: int, model: Model, deviation: float, rate: float
) -> tuple[int, int, float]:
    """Try every span over `peak`: one Cholesky factor gives the fall in ‖Ax‖² for all starts and lengths."""
    lead = max(round(_LEAD_SECONDS * rate), 4)
    for seconds in _LENGTHS_SECONDS:
        longest = min(max(round(seconds * rate), 8), 768)
        factor = np.linalg.cholesky(linalg.toeplitz(precision_column(model, longest)))
        pulls = sliding_window_view(gradient(signal, peak - lead, peak + longest, model), longest).T
        falls = np.cumsum(
            linalg.solve_triangular(factor, pulls / deviation, lower=True, check_finite=False) ** 2, axis=0
        )
        lengths = np.arange(1, longest + 1)[:, None]
        # Each sample that is called damaged has to be paid for, at the price of describing its noise.
        evidence = falls - lengths * (1 + np.log(np.maximum(falls / lengths, np.e)))
        evidence[lengths + np.arange(lead + 1) < lead - model.order // 4] = -np.inf
        length, offset = np.unravel_index(int(np.argmax(evidence)), evidence.shape)
        if length < 0.9 * longest:
            break
    start = peak - lead + int(offset)
    return (
        start,
        max(start + int(length) + 1, min(peak + 1, start + longest)),
        float(evidence[length, offset]),
    )


def _best_break(
    signal: Floats, first: int, last: int, model: Model, lags: Floats, deviation: float
) -> tuple[int, float]:
    """Return where the signal is best explained as starting afresh, and by how much."""
    order = model.order
    last = max(last, first + 1)
    covariance = linalg.toeplitz(lags[:order]) + np.eye(order) * (1e-10 * lags[0] + 1e-60)
    factor = np.linalg.cholesky(covariance / model.variance)
    stretch = signal[first - order : last + order - 1] / deviation
    continued = np.sum(sliding_window_view(_errors(stretch, model)[order:] ** 2, order), axis=1)
    starts = sliding_window_view(stretch[order:], order).T
    afresh = np.sum(linalg.solve_triangular(factor, starts, lower=True, check_finite=False) ** 2, axis=0)
    evidence = continued - afresh - 2 * np.sum(np.log(np.diag(factor)))
    return first + int(np.argmax(evidence)), float(evidence.max())
