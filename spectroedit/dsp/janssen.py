"""Janssen's method: alternate between fitting an AR model and solving for the lost samples.

No one model suits a whole recording: steady bass needs a long memory, and a voice a short one. So the
iterations use different models, and the result is the mean of the last few. A long memory is affordable
because it is only needed at low frequencies, where the signal can be decimated first.

Janssen, Veldhuis and Vries, "Adaptive interpolation of discrete-time signals that can be modeled as
autoregressive processes" (IEEE TASSP 1986). Signals are vectors, and memories and contexts are in seconds.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from spectroedit.dsp.autoregression import MAX_LEVINSON, Model, fit
from spectroedit.dsp.interpolation import interpolate
from spectroedit.dsp.windows import closed, peaked, ramp, window_over
from spectroedit.model.arrays import Bools, Floats

_MAX_FULL_BAND_ORDER = 1152
_LEAST_DECIMATED = 8  # samples: a gap that is shorter at the low rate is solved at the full one
_SEAM = 8  # samples at each end of a gap that are solved again after a change to the low band alone
_SHORT_GAP_SECONDS = 0.025
_LONG_GAP_SECONDS = 0.15


@dataclass(frozen=True)
class ModelPass:
    """One iteration."""

    memory: float  # seconds: the model's order
    context: float  # seconds on each side that it is fitted to
    focus: float = 1.0  # how much more the samples near the gap count
    lowest_rate: float = math.inf  # the signal may be decimated to this


_WARM_UP = ModelPass(0.0116, 0.136)  # fitted while the gap is still empty, and so not worth a long memory
_FULL_BAND = ModelPass(0.0232, 0.136)
_FOR_SHORT_GAPS = (ModelPass(0.0174, 0.068, 1, 20_000), ModelPass(0.0464, 0.227, 0, 20_000))
_FOR_LONGER_GAPS = (
    ModelPass(0.064, 0.5, 1, 11_000),
    ModelPass(0.032, 0.25, 2, 11_000),
    ModelPass(0.128, 1.0, 1, 8_000),
)
_FOR_LONG_GAPS = (*_FOR_LONGER_GAPS, ModelPass(0.256, 1.6, 1, 4_000))


def passes_for(
    seconds: float, rate: float, *, iterations: int | None = None, context: float | None = None
) -> list[ModelPass]:
    """Return the iterations for a gap. `iterations` counts those at full band, and `context` limits all."""
    passes = [_FULL_BAND] * iterations if iterations else [_WARM_UP, _FULL_BAND]
    if rate * _FULL_BAND.memory > 1.5 * _MAX_FULL_BAND_ORDER:
        passes += [replace(_FULL_BAND, lowest_rate=40_000)] * 2
    if seconds <= _SHORT_GAP_SECONDS:
        passes += _FOR_SHORT_GAPS
    else:
        passes += _FOR_LONGER_GAPS if seconds <= _LONG_GAP_SECONDS else _FOR_LONG_GAPS
    if context is None:
        return passes
    longest = max(model_pass.context for model_pass in passes)
    spans = [
        context if model_pass.context == longest else min(model_pass.context, context)
        for model_pass in passes
    ]
    return [replace(model_pass, context=span) for model_pass, span in zip(passes, spans, strict=True)]


def janssen(
    signal: Floats, lost: Bools, suspect: Bools, rate: float, passes: Sequence[ModelPass], averaged: int = 3
) -> Iterator[float]:
    """Fill the `lost` samples of `signal` in place, and yield ‖Ax‖² for each pass.

    The `suspect` samples are other damage: they are never read, and are overwritten too. The first
    pass must be at full band, and the result is the mean of the last `averaged`.
    """
    start, stop = _extent(lost)
    signal[lost | suspect] = 0
    estimates: deque[Floats] = deque(maxlen=averaged)
    for index, model_pass in enumerate(passes):
        entering = signal[lost]
        model = _solve(signal, lost, suspect & ~lost, rate, model_pass, first=index == 0)
        estimates.append(signal[lost])
        if math.isinf(model_pass.lowest_rate):
            # The objective right after a fit, which is where Janssen's iteration is known to descend.
            judge, signal[lost] = model, entering
            objective = judge.energy(signal, start, stop)
            signal[lost] = estimates[-1]
        else:
            signal[lost] = np.mean(estimates, axis=0)
            _mend_seams(signal, lost, judge)
            objective = judge.energy(signal, start, stop)
        yield objective


def _extent(flags: Bools) -> tuple[int, int]:
    return int(flags.argmax()), len(flags) - int(flags[::-1].argmax())


def _solve(
    signal: Floats, lost: Bools, suspect: Bools, rate: float, model_pass: ModelPass, *, first: bool
) -> Model:
    start, stop = _extent(lost)
    context = max(round(model_pass.context * rate), 4)
    factor = max(int(rate / model_pass.lowest_rate), 1)
    left, right = min(context, start), min(context, len(signal) - stop)
    length = left + stop - start + right
    surplus = length - fft.prev_fast_len(max(length // factor, 1), real=True) * factor
    if (
        factor == 1
        or stop - start < _LEAST_DECIMATED * factor
        or not 0 <= surplus < max(left, right) - 4 * factor
    ):
        factor, surplus = 1, 0
    left, right = (left - surplus, right) if left > right else (left, right - surplus)
    around = slice(start - left, stop + right)
    band = signal[around].copy() if factor == 1 else decimate(signal[around], factor)
    own, others = (_coarse(flags[around], factor) for flags in (lost, suspect))

    usable = int(np.sum(~(own | others)))
    longest = _MAX_FULL_BAND_ORDER if math.isinf(model_pass.lowest_rate) and rate > 20_000 else MAX_LEVINSON
    order = max(
        min(round(model_pass.memory * rate / factor), longest, usable // 3, max(left, right) // factor), 1
    )
    window = peaked(
        len(band),
        (left + (stop - start) / 2) / factor,
        (context + (stop - start) / 2) / factor,
        model_pass.focus,
    )
    if min(left, right) < context * 0.8 or others.any():
        window *= window_over(~others, max(order // 4, 8))
    model = fit(band, order, window)

    own_start, own_stop = _extent(own)
    others[: max(own_start - order, 0)] = others[own_stop + order :] = False
    solved = band.copy()
    if first and others.any():
        _start_jointly(solved, own, suspect[around], model)
    else:
        interpolate(solved, own, model)
    if factor == 1:
        signal[around] = solved
    else:
        signal[around] += lost[around] * expand(solved - band, factor)
    return model


def _start_jointly(signal: Floats, lost: Bools, suspect: Bools, model: Model) -> None:
    """Give nearby damage an estimate too, so that its zeros are not taken for the signal."""
    start, stop = _extent(lost)
    unknown = lost | suspect
    unknown[: max(start - 2 * model.order, 0)] = unknown[stop + 2 * model.order :] = False
    merged = closed(unknown, model.order // 2)
    if not merged.all():
        rough = signal.copy()
        interpolate(rough, merged, model)
        signal[unknown] = rough[unknown]
    interpolate(signal, unknown, model)


def _coarse(flags: Bools, factor: int) -> Bools:
    coarse = np.zeros(len(flags) // factor, bool)
    coarse[np.flatnonzero(flags) // factor] = True
    return coarse


def decimate(signal: Floats, factor: int) -> Floats:
    """The cosine transform mirrors the ends, where the Fourier transform would see a jump."""
    band: Floats = fft.idct(fft.dct(signal)[: len(signal) // factor]) / factor
    return band


def expand(band: Floats, factor: int) -> Floats:
    spectrum = fft.dct(band)
    fade = ramp(len(spectrum) // 5)[::-1]
    spectrum[len(spectrum) - len(fade) :] *= fade
    signal: Floats = fft.idct(spectrum, n=len(band) * factor) * factor
    return signal


def _mend_seams(signal: Floats, lost: Bools, model: Model) -> None:
    start, stop = _extent(lost)
    around = slice(max(start - model.order, 0), stop + model.order)
    inside = np.pad(lost[around], _SEAM, mode="edge")
    seams = lost[around] & ~(inside[: -2 * _SEAM] & inside[2 * _SEAM :])
    interpolate(signal[around], seams, model)
