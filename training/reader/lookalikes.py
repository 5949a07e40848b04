"""Intact sound that resembles damage: dry, electronic or edited, with bare attacks and dead pauses."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from spectroedit.model.arrays import Floats
from training.corpus import Corpus
from training.programme import Generator, between, excerpt, noise, programme, rms


def _recorded(corpus: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    group = str(rng.choice(["music", "music", "pieces", "solo", "speech", "speech", "rendered music"]))
    return programme(corpus, group, rng, size, rate)


def _held_chord(_: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    times, root, tilt = np.arange(size, dtype=np.float32) / rate, between(rng, 50, 700), rng.uniform(0.5, 2)
    sound, count, depth = np.zeros(size), rng.choice([1, 3, 6, 12, 20]), rng.choice([0, rng.uniform(0, 1)])
    for pitch in root * 2 ** (rng.integers(0, 17, rng.integers(1, 5)) / 12):
        phase = 2 * np.pi * pitch * times.astype(float) + depth * np.sin(rng.uniform(20, 45) * times)
        turn, partial = np.exp(1j * phase), np.ones(size, complex)
        for rank in range(1, min(count, int(0.45 * rate / pitch)) + 1):
            partial *= turn
            sound += (partial * (np.exp(1j * rng.uniform(0, 7)) / rank**tilt)).real
    return sound


def _oscillator(_: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    """Bare saw and square waves, whose every period holds a step."""
    phase = 2 * np.pi * between(rng, 35, 600) * np.arange(size) / rate
    return np.asarray(
        signal.sawtooth(phase) if rng.random() < 0.5 else signal.square(phase, rng.uniform(0.2, 0.5))
    )


def _syllables(_: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    times, pitch = np.arange(size) / rate, between(rng, 55, 300)
    cycles = pitch * (times + rng.uniform(0, 0.02) * np.sin(rng.uniform(3, 12) * times))
    sound = np.diff(np.floor(cycles), prepend=0)
    for formant in (rng.uniform(250, 900), rng.uniform(900, 2500), rng.uniform(2300, 3600))[
        : rng.integers(2, 4)
    ]:
        radius = np.exp(-np.pi * between(rng, 60, 250) / rate)
        sound = signal.lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * formant / rate), radius**2], sound)
    opening = np.sin(rng.uniform(6, 25) * times + rng.uniform(0, 7)) + rng.uniform(-0.3, 0.8)
    return np.asarray(sound * np.maximum(opening, 0) ** rng.uniform(0.7, 2))


def _struck(rng: Generator, size: int, rate: int, stroke: Callable[[Floats], Floats]) -> Floats:
    track, beat = np.zeros(size), round(rng.uniform(0.11, 0.55) * rate)
    for start in range(int(rng.integers(beat)), size, beat):
        sound = stroke(np.arange(min(size - start, rate * 3 // 4)) / rate)
        track[start : start + len(sound)] += sound * np.minimum(np.arange(len(sound))[::-1] / (0.1 * rate), 1)
    return track


def _drum_machine(_: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    decays, colour = [between(rng, 0.004, 0.12) for _ in range(2)], rng.choice([0, 0, rng.uniform(-0.9, 0.9)])
    body, hertz = rng.choice([0, 0, between(rng, 0.3, 6)]), between(rng, 45, 250)

    def stroke(times: Floats) -> Floats:
        decay = decays[rng.integers(2)]
        hiss = signal.lfilter([1], [1, -colour], rng.standard_normal(len(times))) * np.exp(-times / decay)
        return (hiss + body * np.sin(2 * np.pi * hertz * times) * np.exp(-times / 0.08)) * rng.uniform(0.6, 1)

    return _struck(rng, size, rate, stroke)


def _plucks(_: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    count, tilt, damping = rng.choice([1, 4, 12, 30]), rng.uniform(0.7, 1.6), between(rng, 3, 25)

    def stroke(times: Floats) -> Floats:
        pitch, times = between(rng, 70, 900), times.astype(np.float32)
        ranks = range(1, min(count, int(0.45 * rate / pitch)) + 1)
        return sum(
            np.sin(2 * np.pi * pitch * n * times) * np.exp(-times * (damping + n)) / n**tilt for n in ranks
        )

    return _struck(rng, size, rate, stroke)


def _edited(corpus: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    """Takes that fade or die away into dead silence, after which the next may start in mid-waveform."""
    track, start = np.zeros(size), 0
    while start < size:
        length = min(round(rng.uniform(0.3, 1.2) * rate), size - start)
        if rng.random() < 0.25:
            take = _held_chord(corpus, rng, length, rate)
        else:
            take = excerpt(corpus, str(rng.choice(["music", "speech", "rendered music"])), rng, length, rate)
        ranks = np.arange(length) / rate
        rise = np.minimum((ranks + 1e-9) / rng.choice([1e-9, between(rng, 0.001, 0.05)]), 1)
        fall = np.minimum(ranks[::-1] / between(rng, 0.025, 0.4), 1) ** rng.choice([1, 1, 2, 4])
        track[start : start + length] = take / rms(take) * rise * fall * between(rng, 0.1, 1)
        start += length + round(between(rng, 0.02, 0.8) * rate)
    return track


_SOURCES = {
    _recorded: 0.3,
    _held_chord: 0.16,
    _oscillator: 0.03,
    _syllables: 0.1,
    _drum_machine: 0.15,
    _plucks: 0.08,
    _edited: 0.18,
}


def lookalike(corpus: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    source = list(_SOURCES)[rng.choice(len(_SOURCES), p=list(_SOURCES.values()))]
    sound = source(corpus, rng, size, rate)
    if source in (_drum_machine, _plucks) and rng.random() < 0.6:
        backing = (_held_chord if rng.random() < 0.4 else _recorded)(corpus, rng, size, rate)
        sound = sound + backing * rms(sound) / rms(backing) * between(rng, 0.2, 3)
    sound = sound / rms(sound)
    return np.asarray(
        sound + (between(rng, 2e-4, 0.03) * noise(rng, size, rate) if rng.random() < 0.65 else 0)
    )
