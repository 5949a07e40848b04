"""Signals and short cuts that the tests of the methods share."""

import numpy as np

from spectroedit.dsp.metrics import snr
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.processors import make_settings
from tests.rendering import repair_marks

RATE = 44_100


def chord(seconds=1.0, rate=RATE, seed=0, noise=1e-3):
    """Steady notes with overtones, over a little hiss."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    partials = [
        0.08 / overtone * np.sin(2 * np.pi * pitch * overtone * times + rng.uniform(0, 6))
        for pitch in (196.0, 246.9, 293.7)
        for overtone in range(1, 7)
    ]
    return np.sum(partials, axis=0) + noise * rng.standard_normal(len(times))


def sine(hertz, seconds=1.0, rate=RATE, amplitude=0.5):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate + 0.4)


def between(start, end, rate=RATE):
    return slice(round(start * rate), round(end * rate))


def with_click(signal, seconds, rate=RATE):
    signal, start, length = signal.copy(), round(seconds * rate), max(rate // 1500, 3)
    signal[start : start + length] += 0.5 * np.random.default_rng(start).standard_normal(length)
    return signal


def with_dropout(signal, start, end, rate=RATE):
    signal = signal.copy()
    signal[between(start, end, rate)] = 0
    return signal


def with_sound(signal, sound, start, rate=RATE):
    signal, first = signal.copy(), round(start * rate)
    fade = np.minimum(np.minimum(np.arange(len(sound)), np.arange(len(sound))[::-1]) / (0.008 * rate), 1)
    signal[first : first + len(sound)] += sound * fade
    return signal


def repaired(signal, marks, rate=RATE, *, cores=1, waiting=(), **settings):
    """Return the repaired signal in the shape that it came in, and the notes on the repairs."""
    audio = ArrayAudio(signal, rate)
    result = repair_marks(audio, marks, make_settings(**settings), cores=cores, waiting=waiting)
    result.require_marked()
    edits = result.edits
    return apply_edits(audio, edits).read(0, audio.frames).reshape(signal.shape), [
        edit.note for edit in edits
    ]


def steps_of(audio, marks, settings, **options):
    steps = []
    repair_marks(audio, marks, settings, steps.append, **options).require_marked()
    return steps


def snr_between(truth, estimate, start, end, rate=RATE):
    return snr(truth[between(start, end, rate)], estimate[between(start, end, rate)])


def rms(signal):
    return float(np.sqrt(np.mean(signal**2)))


CLEAN = chord()
BEEPED = with_sound(CLEAN, sine(2500, 0.2, amplitude=0.3), 0.4)
HISSED = with_sound(CLEAN, 0.2 * np.random.default_rng(1).standard_normal(RATE // 5), 0.4)
