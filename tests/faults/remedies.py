"""Sounds for the remedies' tests, and a block loop that stands for the engine."""

import pickle

import numpy as np

from spectroedit.faults.excerpt import span_of
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark, channels_of
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task

RATE = 16_000


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def note(pitch, seconds, rate=RATE, harmonics=6):
    return sum(
        np.sin(2 * np.pi * pitch * n * times(seconds, rate) + n * n) / n for n in range(1, harmonics + 1)
    )


def melody(seconds, rate=RATE, seed=0):
    """Return overlapping plucked notes, with no pause and an RMS of 0.1."""
    rng, length = np.random.default_rng(seed), round(seconds * rate)
    sound, age = np.zeros(length + 2 * rate), times(1, rate)
    envelope = np.exp(-4 * age) * np.minimum(age / 0.005, 1) * (1 - age)
    for start in range(0, length + rate, rate // 4):
        sound[start : start + rate] += note(110 * 2 ** (rng.integers(-8, 28) / 12), 1, rate) * envelope
    sound = sound[rate : rate + length]
    return 0.1 * sound / sound.std()


def ratio_db(signal, error):
    return 10 * np.log10(np.sum(signal**2) / (np.sum(error**2) + 1e-30))


def task_of(sound, mark=None, rate=RATE, **settings):
    return Task(ArrayAudio(sound, rate), mark or Mark(0, len(sound) / rate), Settings(**settings))


def removed(fault, sound, mark=None, rate=RATE, block=10.0, **settings):
    """Return the sound without the fault, and the finding."""
    task = task_of(sound, mark, rate, treat_as=fault.__name__.rpartition(".")[2], **settings)
    remedy = pickle.loads(pickle.dumps(fault.study(task, None)))
    (first, last), size = span_of(task), round(block * rate)
    result, channels = sound.reshape(len(sound), -1).copy(), channels_of(task.mark, task.audio.channels)
    for start in range(first, last, size):
        span = start, min(start + size, last)
        result[slice(*span), channels] = remedy.restore(task, span, None).samples.T
    return result.reshape(sound.shape), remedy.finding
