"""Changes of level. In a dip the signal is still there, so each band only needs its gain back."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from spectroedit.dsp.autoregression import convolve, fit
from spectroedit.dsp.windows import faded, moving_mean, peaked
from spectroedit.model.arrays import Bools, Floats

LOUDEST = 1.2  # times the peak around a repair, which the repair may not pass
_LEVEL_SECONDS = 0.005


P = dict(temper=0.1, knot=0.005, base=0.1, rel=0.3, own=0.5, mem=0.012, corr=0.008, ctx=0.04, shrink=1.0)


def restore_gain(
    signal: Floats, inside: slice, cycles: Floats, losses: Floats, rate: int, rounds: int
) -> Iterator[float]:
    length = inside.stop - inside.start
    places = np.sqrt(np.linspace(0, 0.5, len(signal)))
    shares = np.array([np.interp(places, np.sqrt(cycles), row) for row in np.eye(len(cycles))])
    bands, observed = fft.idct(shares * fft.dct(signal))[:, inside], signal[inside].copy()
    fade = faded(length, min(round(0.002 * rate), length // 4))
    guess = losses.clip(0, 4) * fade * P["shrink"]
    count = int(np.clip(length / (P["knot"] * rate), 2, 16))
    knots = np.linspace(0, length, count + 2)[1:-1]
    bumps = np.cos(np.pi / 2 * np.clip((np.arange(length) - knots[:, None]) / knots[0], -1, 1)) ** 2
    doubt = (P["base"] + P["rel"] * guess[:, knots.astype(int)]).ravel()
    near = np.exp(-np.abs(knots - knots[:, None]) / (P["corr"] * rate))
    prior = np.linalg.inv(
        np.outer(doubt, doubt) * np.kron(1 - P["own"] + P["own"] * np.eye(len(bands)), near)
    )
    growth = np.outer(shares.mean(axis=1), bumps.sum(axis=1)).ravel()
    change = np.zeros(len(doubt))
    order = max(min(round(P["mem"] * rate), 1024, len(signal) // 8), 1)
    window = peaked(len(signal), (inside.start + inside.stop) / 2, length / 2 + P["ctx"] * rate, 0)
    raised = bands * np.exp(guess)
    signal[inside] = observed + np.sum(raised - bands, axis=0)
    for _ in range(rounds):
        model = fit(signal, order, window)
        errors = model.forward_error(signal)[inside.start : inside.stop + order]
        slopes = convolve((raised[:, None] * bumps).reshape(len(doubt), -1), model.coefficients)[
            :, : len(errors)
        ]
        weight = P["temper"] / model.variance
        pull = P["temper"] * growth - weight * slopes @ errors - prior @ change
        change += np.linalg.solve(weight * slopes @ slopes.T + prior, pull).clip(-0.7, 0.7)
        raised = bands * np.exp((guess + change.reshape(len(bands), -1) @ bumps).clip(0, 4))
        signal[inside] = observed + np.sum(raised - bands, axis=0)
        yield model.energy(signal, inside.start, inside.stop)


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
