"""Sounds for the removals' tests, and a loop over blocks of any length."""

import json

import numpy as np
import soundfile
import soxr

from spectroedit import resources
from spectroedit.formats.project.profiles import decode_profile, encode_profile
from spectroedit.model.audio import ArrayAudio, PatchedAudio
from spectroedit.model.marks import Mark
from spectroedit.model.task import Task, span_of
from spectroedit.processors import REMOVALS, make_settings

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


def talk(seconds, rate=RATE):
    """Return the speech demo's voice, with an RMS of 0.05."""
    voice, own_rate = soundfile.read(resources.demo("speech", clean=True))
    voice = np.resize(soxr.resample(voice, own_rate, rate), round(seconds * rate))
    return 0.05 * voice / voice.std()


def ratio_db(signal, error):
    return 10 * np.log10(np.sum(signal**2) / (np.sum(error**2) + 1e-30))


def task_of(sound, mark=None, rate=RATE, **settings):
    return Task(ArrayAudio(sound, rate), mark or Mark(0, len(sound) / rate), make_settings(**settings))


def removed(kind, sound, mark=None, rate=RATE, block=10.0, **options):
    """Return the sound without the fault, and the finding. The profile goes through a project's encoding."""
    task = task_of(sound, mark, rate, method=REMOVALS[kind].name, **options)
    profile = decode_profile(json.loads(json.dumps(encode_profile(REMOVALS[kind].load().analyse(task)))))
    (first, last), size = span_of(task), round(block * rate)
    spans = [(start, min(start + size, last)) for start in range(first, last, size)]
    results = [list(profile.process(task, span))[-1] for span in spans]
    result = PatchedAudio(task.audio, [patch for each in results for patch in each.patches])
    findings = [finding for each in results for finding in each.findings]
    return result.read(0, len(sound)).reshape(sound.shape), findings[0] if findings else None
