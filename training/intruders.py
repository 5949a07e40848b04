"""Sounds that do not belong: recorded ones, and computed alarms, rings, squeals, knocks, coughs and rubs."""

import numpy as np
import soxr
from scipy import signal

from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats
from training import chain
from training.corpus import Corpus
from training.performances import in_a_room, looped
from training.programme import Generator, between, choose, noise, rms
from training.rendering import RATE
from training.synthesis import harmonics, resonant, wander


def intruder(corpus: Corpus, rng: Generator) -> Floats:
    """Return one intruder of unit level at `RATE`, without silence round it."""
    longest = between(rng, 0.15, 1.1) if rng.random() < 0.84 else rng.uniform(1, 3)
    # What lasts for seconds is mostly a machine.
    source = choose(_LASTING if longest > 1.1 and rng.random() < 0.6 else _SOURCES, rng)
    sound = loudest_part(source(corpus, rng, round(longest * RATE)), round(longest * RATE))
    sound = in_a_room(np.r_[sound, np.zeros(RATE // 2)], corpus, rng, chance=0.5)
    if rng.random() < 0.04:
        sound = chain.coded(0.5 * sound / (np.abs(sound).max() + 1e-9), rng, RATE)
    sound = loudest_part(sound, round(max(longest, 1) * RATE))
    return np.asarray(sound / rms(sound), np.float32)


def loudest_part(sound: Floats, size: int) -> Floats:
    """Return the loudest `size` samples, less their silent ends."""
    energy, size = np.r_[0, np.cumsum(np.square(sound, dtype=float))], min(size, len(sound))
    start = int(np.argmax(energy[size:] - energy[: len(energy) - size]))
    own = energy[start : start + size] - energy[start]
    first, last = np.searchsorted(own, own[-1] * np.array([0.0003, 0.9997])) + start
    part = sound[max(first - 200, 0) : last + 200]
    return np.asarray(part * faded(len(part), 200))


def _recorded(corpus: Corpus, rng: Generator, size: int) -> Floats:
    sounds = corpus.groups["intruders" if rng.random() < 0.92 else "hits"]
    sound, speed = sounds[rng.integers(len(sounds))], between(rng, 0.65, 1.5)
    # A clip may hold several barks or ticks, and each should have its turn.
    parts = [sound[start : start + 2 * size] for start in rng.integers(max(len(sound) - size, 1), size=3)]
    part = max([*parts, sound[:size]], key=rms) if rng.random() < 0.6 else sound
    part = loudest_part(part if rms(part) > 0.3 else sound, round(size * speed))
    return np.asarray(soxr.resample(part, RATE * speed, RATE, "MQ"))


def _times(size: int) -> Floats:
    return np.arange(size) / RATE


def _alarm(_: Corpus, rng: Generator, size: int) -> Floats:
    """A beeper, a siren, a warbling telephone or a ring tone's melody."""
    times, pace = _times(size), between(rng, 1.5, 25)
    cycle = times * pace + rng.random()
    notes = rng.integers(-7, 8, 64)[cycle.astype(int) % 64] / 12
    courses = 0 * times, np.sin(2 * np.pi * cycle), cycle % 1, (cycle % 1 < 0.5) * 1.0
    octaves = notes if rng.random() < 0.2 else courses[rng.choice([0, 0, 1, 2, 3])] * between(rng, 0.03, 0.7)
    sound = harmonics(rng, between(rng, 250, 4500) * 2**octaves, rng.choice([1, 3, 8, 20]))
    if rng.random() < 0.2:
        sound += harmonics(rng, between(rng, 300, 2500) * 2**octaves, rng.choice([1, 4]))
    if rng.random() < 0.5:
        gate = ((times * between(rng, 1.5, 12)) % 1 < rng.uniform(0.3, 0.8)) * 1.0
        smoothing = np.exp(-1 / (between(rng, 0.001, 0.02) * RATE))
        sound *= signal.lfilter([1 - smoothing], [1, -smoothing], gate)
    return sound


def _squeal(_: Corpus, rng: Generator, size: int) -> Floats:
    """Feedback, a brake, a hinge or a toy: it swells, and its pitch wanders."""
    octaves = between(rng, 0.001, 0.3) * wander(rng, size, between(rng, 1, 15))
    sound = harmonics(rng, between(rng, 300, 6000) * 2**octaves, rng.choice([1, 2, 5, 15]))
    course = np.linspace(0, 1, size)
    swell = np.minimum(np.exp((course - rng.uniform(0.1, 0.8)) * between(rng, 3, 20)), 1)
    flutter = np.exp(rng.uniform(0, 0.6) * wander(rng, size, between(rng, 3, 40)))
    return np.asarray(sound * swell * flutter * faded(size, round(size * rng.uniform(0.02, 0.2))))


def _struck(rng: Generator, size: int, modes: Floats, decay_seconds: float, gap_seconds: float) -> Floats:
    """Strike a body with these resonances, once or repeatedly."""
    times = _times(min(size, round(7 * decay_seconds * RATE))).astype(np.float32)
    stroke = noise(rng, len(times), RATE) * np.exp(-times / between(rng, 0.001, 0.02)) * between(rng, 0.05, 2)
    for hertz in modes[modes < 20e3].astype(np.float32):
        decay = np.float32(decay_seconds * rng.uniform(0.3, 1) * (modes.min() / hertz) ** 0.3)
        stroke += (
            rng.lognormal(0, 0.7) * np.sin(np.float32(2 * np.pi) * hertz * times) * np.exp(-times / decay)
        )
    track, start = np.zeros(size), 0
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        part = track[start : start + len(stroke)]
        part += stroke[: len(part)] * rng.uniform(0.5, 1)
        start += round(gap_seconds * rng.uniform(0.85, 1.15) * RATE)
    return track


def _bell(_: Corpus, rng: Generator, size: int) -> Floats:
    modes = between(rng, 500, 4000) * np.exp(np.r_[0, rng.uniform(0, 2, rng.integers(1, 9))])
    return _struck(rng, size, modes, between(rng, 0.05, 0.8), between(rng, 0.03, 0.4))


def _knock(_: Corpus, rng: Generator, size: int) -> Floats:
    modes = between(rng, 45, 600) * np.exp(np.r_[0, rng.uniform(0, rng.uniform(1, 3.5), rng.integers(2, 16))])
    return _struck(rng, size, modes, between(rng, 0.008, 0.07), between(rng, 0.1, 0.35))


def cough(_: Corpus | None, rng: Generator, size: int) -> Floats:
    """Bursts of breath through a throat, each with an explosive start and perhaps a rough, voiced end."""
    track, start, throat = np.zeros(size), 0, rng.uniform(0.8, 1.25)
    for _ in range(rng.integers(1, 4)):
        times = _times(round(rng.uniform(0.15, 0.45) * RATE))
        course = times / times[-1]
        envelope = np.exp(-times / between(rng, 0.02, 0.1)) + between(rng, 0.05, 0.6) * (1 - course)
        burst = signal.lfilter([1], [1, -rng.uniform(0, 0.9)], rng.standard_normal(len(times)))
        burst *= envelope * -np.expm1(-times / between(rng, 0.002, 0.02)) / rms(burst)
        if rng.random() < 0.7:
            pitch = between(rng, 130, 480) * 2 ** (0.07 * wander(rng, len(times), 120) - 0.4 * course)
            voice = harmonics(rng, pitch, 14)
            opening = np.exp(-(((course - rng.uniform(0.05, 0.8)) / rng.uniform(0.08, 0.25)) ** 2))
            burst += voice / rms(voice) * opening * between(rng, 0.15, 1.5)
        formants = [
            throat * rng.uniform(*each) for each in ((300, 800), (1000, 1900), (2300, 3200), (3500, 6000))
        ]
        part = track[start : start + len(times)]
        part += (resonant(burst, rng, formants) * faded(len(times), 100))[: len(part)] * rng.uniform(0.4, 1)
        start += round(len(times) * rng.uniform(0.8, 1.3))
    return track


def _scrape(_: Corpus, rng: Generator, size: int) -> Floats:
    """Stick and slip, as of a creaking door or a zip: pulses at a changing pace through fixed resonances."""
    pace = between(rng, 20, 700) * 2 ** (rng.uniform(0.1, 0.6) * wander(rng, size, between(rng, 2, 20)))
    pulses = np.diff(np.floor(np.cumsum(pace) / RATE), prepend=0) * rng.lognormal(
        0, rng.uniform(0, 0.7), size
    )
    sound = resonant(pulses, rng, [between(rng, 300, 9000) for _ in range(4)])
    return np.asarray(sound * np.exp(0.6 * wander(rng, size, 6)) * faded(size, size // 10))


def _rub(corpus: Corpus, rng: Generator, size: int) -> Floats:
    """Cloth, wind or a hand on the microphone, or something that passes."""
    real = rng.random() < 0.5
    sound = looped(corpus, "noises", rng, size, between(rng, 0.4, 1.5)) if real else noise(rng, size, RATE)
    if rng.random() < 0.4:
        sound = signal.sosfilt(signal.butter(2, between(rng, 80, 1500), fs=RATE, output="sos"), sound)
    gusts = np.exp(rng.uniform(0.1, 1) * wander(rng, size, between(rng, 4, 60)))
    return np.asarray(sound * gusts * faded(size, round(size * rng.uniform(0.02, 0.4))))


_LASTING = {_alarm: 0.5, _squeal: 0.3, _rub: 0.2}
_SOURCES = {
    _recorded: 0.57,
    cough: 0.12,
    _alarm: 0.07,
    _squeal: 0.05,
    _bell: 0.04,
    _knock: 0.06,
    _scrape: 0.03,
    _rub: 0.06,
}
