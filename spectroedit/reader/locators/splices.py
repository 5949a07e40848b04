"""Locates splices: samples are missing at a seam, or a stretch holds sound from another moment."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio
from spectroedit.model.faults import BREAKS
from spectroedit.model.findings import Finding, log_odds
from spectroedit.model.reading import FAINT
from spectroedit.reader.passages import Passage

_COPY_SECONDS = (0.0007, 0.2)
_FURTHEST_SECONDS = 0.5
_PREDICTED_SECONDS = (0.003, 0.07)  # ahead, and from how much
_MOST_ORDER = 1024
_LEAST_VALUES = 24
_ROUNDING = 1e-3
_SEAM_SECONDS = 0.0005
_MIXERS = tuple(np.uint64(odd) for odd in (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93))
_KEY = 2 ** len(_MIXERS)  # samples that are hashed together


def locate(passage: Passage, findings: list[Finding]) -> list[Finding]:
    """Add the buffers that were played twice. A sampler repeats itself too, but leaves no seams."""
    reading, reach = passage.reading, round(_SEAM_SECONDS * passage.rate)
    broken, copies = reading.chance(*BREAKS), []
    for start, stop in _copies(passage.samples, passage.rate) if broken.max() > FAINT else ():
        span = start + passage.offset, stop + passage.offset
        if not len(broken[reading.frames(span)]):  # the passage holds more sound than the network read
            continue
        seams = [broken[reading.frames((edge - reach, edge + reach))].max(initial=0) for edge in span]
        copy = passage.candidate("splice", span, repeat=1, seams=sum(map(log_odds, seams)) / 2)
        copies.append(replace(copy, exact=True))
    return findings + copies


def surprise_across(audio: Audio, channel: int, seam: Span, *, backwards: bool = False) -> float:
    """Return how much worse the sound is predicted across a break than just short of it, in nats.

    Beyond a click it goes on as it was, and beyond a seam it does not.
    """
    ahead, past = (round(seconds * audio.rate) for seconds in _PREDICTED_SECONDS)
    reach = seam[1] - seam[0] + ahead
    if backwards:
        signal = audio.read(seam[0] - ahead, seam[1] + reach + past)[::-1, channel]
    else:
        signal = audio.read(seam[0] - reach - past, seam[1] + ahead)[:, channel]
    return math.log(
        (_miss(signal[reach:], past, ahead) + FAINT) / (_miss(signal[:-reach], past, ahead) + FAINT)
    )


def _miss(signal: Floats, past: int, ahead: int) -> float:
    """Predict the last `ahead` samples from the first `past`. Return the error's share of their energy."""
    known, later = signal[:past], signal[-ahead:]
    model = fit(known, min(past // 3, _MOST_ORDER), hann(past))
    error = later - model.extrapolate(known, len(signal) - past)[-ahead:]
    return min(float(error @ error / (later @ later + 1e-30)), 2)


def _copies(signal: Floats, rate: int) -> Iterator[Span]:
    """Yield the stretches that equal an earlier one, sample for sample."""
    keys = signal.astype(np.float32).view(np.uint32).astype(np.uint64)
    for power, mixer in enumerate(_MIXERS):
        keys = keys[: -(2**power)] * mixer + keys[2**power :]
    # Choosing places by their content picks the same ones in a copy as in its source.
    moving = signal[: len(keys)] != signal[1 : len(keys) + 1]
    places = np.flatnonzero((keys * _MIXERS[0] < 2**60) & moving)
    places = places[np.argsort(keys[places], kind="stable")]
    again = (keys[places[1:]] == keys[places[:-1]]) & (np.diff(places) <= _FURTHEST_SECONDS * rate)
    shortest, longest = (max(round(seconds * rate), 2 * _KEY) for seconds in _COPY_SECONDS)
    reached = 0
    for place, lag in sorted(zip(places[1:][again].tolist(), np.diff(places)[again].tolist(), strict=True)):
        if place >= reached:
            first, last = max(place - longest, lag), min(place + longest, len(signal))
            differs = first + np.flatnonzero(signal[first:last] != signal[first - lag : last - lag])
            start, reached = (
                differs[differs < place].max(initial=-1) + 1,
                differs[differs > place].min(initial=last),
            )
            if start and reached < last and reached - start >= shortest:
                now, earlier = signal[first:last], signal[first - lag : last - lag]
                if _is_buffer_repeat(signal[start:reached], now, earlier):
                    yield int(start), int(reached)


def _is_buffer_repeat(copy: Floats, around: Floats, earlier: Floats) -> bool:
    """An oscillator or a loop goes on repeating around the copy, and a few coarse steps recur by chance."""
    sounding = (around != 0) & (earlier != 0)
    strays = np.count_nonzero(sounding & (np.abs(around - earlier) > _ROUNDING * np.abs(around)))
    is_alone = bool(2 * strays > max(int(sounding.sum()) - len(copy), _KEY))
    return is_alone and len(np.unique(copy)) >= _LEAST_VALUES
