"""Finds beeps: sinusoids of fixed pitch and level that are switched on, and off again.

That is a fact of the waveform which no played or sung note shares, so it needs no network.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from spectroedit.dsp.stft import frame_spectra, hann
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Floats, Span, runs

_FRAME_SECONDS = 0.04
_CELL_SECONDS = 0.008  # of the envelope
_SIDE_CELLS = 8
_LOWEST_HERTZ = 250
_CONTRAST = 16.0  # in power, over the same pitch before and after
_FAINTEST = 4e-3  # of the frame's power
_PARTIAL = 3e-4  # of the power of the loudest
_NOTE_PARTIAL = 6e-3
_EVEN = 0.03  # how far a beep's envelope may stray, over its size


@dataclass(frozen=True)
class Beep:
    span: Span
    hertz: tuple[float, ...]  # the loudest first
    measurements: dict[str, float]  # of how like a machine's it is


def find_beeps(signal: Floats, inside: slice, rate: int) -> list[Beep]:
    """Return the beeps that reach into `inside`."""
    beeps: list[Beep] = []
    for span, pitch in _plateaus(signal, rate):
        known = any(beep.span[0] < sum(span) / 2 < beep.span[1] for beep in beeps)
        if not known and span[0] < inside.stop and inside.start < span[1]:
            beeps += _measured(signal, span, pitch, rate)
    return beeps


def _plateaus(signal: Floats, rate: int) -> Iterator[tuple[Span, float]]:
    """Yield the rough span and pitch, in cycles a sample, of each peak that comes, holds and goes."""
    size = window_size(_FRAME_SECONDS, rate)
    hop = size // 2
    if len(signal) < 6 * size:
        return
    power = np.square(np.abs(frame_spectra(signal, size, hop, hann(size))))
    now = power[4:-4]
    frames, bins = np.nonzero(now[:, :-1] > _FAINTEST * now.sum(axis=1, keepdims=True))
    frames += 4
    level = power[frames, bins]
    begins = level > _CONTRAST * np.maximum(power[frames - 3, bins], power[frames - 4, bins])
    begins &= level >= np.maximum(power[frames, bins - 1], power[frames, bins + 1])
    begins &= (np.abs(power[frames + 1, bins] - level) < level / 3) & (bins > _LOWEST_HERTZ * size / rate)
    for frame, index in zip(frames[begins].tolist(), bins[begins].tolist(), strict=True):
        course = power[frame:, index] / power[frame, index]
        end = int(np.argmax(np.maximum(course[:-1], course[1:]) < 1 / 4))
        ends = end > 2 and course[end + 2 : end + 4].max(initial=0) * _CONTRAST < 1
        if ends and abs(np.median(course[end // 2 : end]) - 1) < 1 / 3:
            yield (frame * hop + hop // 2, (frame + end) * hop + hop // 2), index / size


def _measured(signal: Floats, span: Span, pitch: float, rate: int) -> list[Beep]:
    """A beep's complex envelope turns at a steady pace, and is flat between two steps."""
    cell = round(_CELL_SECONDS * rate)
    origin = max(span[0] - 3 * _SIDE_CELLS * cell, 0)
    carrier = np.exp(-2j * np.pi * pitch * np.arange(2 * cell)) * hann(2 * cell)
    envelope = (
        sliding_window_view(signal[origin : span[1] + 3 * _SIDE_CELLS * cell], 2 * cell)[::cell] @ carrier
    )
    within = (span[0] - origin) // cell, (span[1] - origin) // cell
    envelope /= np.median(np.abs(envelope[slice(*within)])) + 1e-30
    held = runs(np.abs(envelope) > 1 / 2)
    held = held[(held[:, 0] <= sum(within) // 2) & (sum(within) // 2 < held[:, 1])]
    if not len(held) or held[0, 0] < _SIDE_CELLS or held[0, 1] + _SIDE_CELLS > len(envelope):
        return []
    first, stop = held[0].tolist()
    body = envelope[first + 1 : stop - 1]
    if len(body) < 4:
        return []
    pace = np.argmax(np.abs(fft.fft(body, 64 * len(body)))) / (64 * len(body))
    still = body * np.exp(-2j * np.pi * pace * np.arange(len(body)))
    unevenness = (
        np.quantile(np.abs(still - still.mean()), 0.6) + 1e-3
    )  # the programme may cross it for a while
    sides = np.abs(envelope[np.r_[first - _SIDE_CELLS : first - 1, stop + 1 : stop + _SIDE_CELLS]])
    # The programme at that pitch makes a beep seem uneven by as much as it shows beside it.
    beside = np.sqrt(np.mean(sides**2))
    # A note dies away, while it sounds and after it is damped.
    early, late = (np.median(np.abs(half)) for half in np.array_split(body, 2))
    ending = np.abs(envelope[stop - 4 : stop + 4])
    droop = max(abs(early - late) - beside, 0)
    # The search for partials takes long, so what is plainly a note is dropped here.
    if beside**2 * _CONTRAST > 1 or max(unevenness, droop) > 2 * (_EVEN + beside):
        return []
    measurements = {
        "evenness": float(min(np.log((_EVEN + beside) / unevenness), 2)),
        "cells": float(np.log(len(body))),
        "droop": float(droop / _EVEN),
        "release": float(np.sum((ending > 0.15 + beside) & (ending < 0.85))),
    }
    exact = origin + round((first + 0.5) * cell), origin + round((stop + 0.5) * cell)
    hertz, is_note = _partials(signal, exact, rate)
    return [] if is_note else [Beep(exact, hertz, measurements)]


def _partials(signal: Floats, span: Span, rate: int) -> tuple[tuple[float, ...], bool]:
    """Return all that sounds with a tone, and whether that makes it a note.

    A buzzer's square wave has odd overtones, and a telephone's key one stranger.
    """
    size, gap = min((span[1] - span[0]) // 2, rate // 10), round(2 * _CELL_SECONDS * rate)
    inner = np.linspace(span[0] + gap // 2, span[1] - gap // 2 - size, 4, dtype=int)
    starts, padded = (
        np.r_[span[0] - gap - size, inner, span[1] + gap],
        fft.next_fast_len(16 * size, real=True),
    )
    power = (
        np.abs(fft.rfft(signal.take(starts[:, None] + np.arange(size), mode="clip") * hann(size), padded))
        ** 2
    )
    within = power[1:-1].min(axis=0)
    own = within * (within > _CONTRAST * power[[0, -1]].max(axis=0)) * (2 * within > power[1:-1].max(axis=0))
    peaks = np.flatnonzero((own > _PARTIAL * own.max()) & (within == ndimage.maximum_filter1d(within, 161)))
    peaks = peaks[np.argsort(-own[peaks])]
    if not len(peaks):
        return (), True
    ratios = peaks[own[peaks] > _NOTE_PARTIAL * own[peaks[0]]] / max(peaks[0], 1)
    strangers = ratios[np.abs(ratios % 2 - 1) > 0.02]
    in_tune = np.abs(6 * strangers - np.round(6 * strangers)) < 0.03
    return tuple((peaks * rate / padded).tolist()), len(strangers) > 1 or bool(in_tune.any())
