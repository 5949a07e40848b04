"""Makes an intact stretch of sound that is unlike the last: the same few recordings must stand for all."""

from typing import TypeVar

import numpy as np
import soxr
from scipy import fft, ndimage

from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats
from training.corpus import Corpus
from training.rendering import RATE

Generator = np.random.Generator
Choice = TypeVar("Choice")


def between(rng: Generator, low: float, high: float) -> float:
    """Draw a value whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def choose(shares: dict[Choice, float], rng: Generator) -> Choice:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def rms(signal: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(signal)))) + 1e-12


def noise(rng: Generator, size: int, rate: int) -> Floats:
    """Return noise of unit level, from white to rumble."""
    padded = fft.next_fast_len(size, real=True)
    slope = (1 + fft.rfftfreq(padded, 1 / rate) / between(rng, 30, 3000)) ** -rng.choice(
        [0, 0.3, 0.5, 1, 1.5]
    )
    coloured = fft.irfft(fft.rfft(rng.standard_normal(padded, np.float32)) * slope.astype(np.float32), padded)
    return np.asarray(coloured[:size] / rms(coloured))


def excerpt(corpus: Corpus, group: str, rng: Generator, size: int, rate: int) -> Floats:
    """Return `size` samples of a group, played faster or slower, from as many sounds as that takes."""
    speed = between(rng, 0.7, 1.45) if rng.random() < 0.85 else 1.0
    needed, parts = round(size * speed * RATE / rate) + 64, []
    while sum(map(len, parts)) < needed:
        sound = corpus.pick(group, rng)
        start = int(rng.integers(max(len(sound) - needed * 3 // 4, 1)))
        parts.append(sound[start : start + needed + 4000])
        parts[-1] = parts[-1] * faded(len(parts[-1]), 1500).astype(np.float32)
    joined = np.concatenate([*parts, np.zeros(2000, np.float32)])[1500 : 1500 + needed]
    return np.asarray(soxr.resample(joined, RATE * speed, rate, "MQ")[:size])


def programme(corpus: Corpus, group: str, rng: Generator, size: int, rate: int) -> Floats:
    sound = excerpt(corpus, group, rng, size, rate) * rng.choice([-1, 1])
    spoken = "speech" in group
    if spoken and rng.random() < 0.6:
        sound = excited(sound, rng)
    if rng.random() < 0.2:
        other = str(rng.choice(["music", "rendered music", "solo", "loops"]))
        sound = sound + between(rng, 0.03, 1) * excerpt(corpus, other, rng, size, rate)
    if rng.random() < 0.15 and not spoken:
        sound = sound + rms(sound) * rhythm(corpus, rng, size, rate)
    if rng.random() < 0.3:
        sound = sound + rms(sound) * _small_noises(rng, size, rate)
    sound = _through_a_room(sound, rng, rate)
    sound /= rms(sound)
    times = np.arange(size) / rate
    if rng.random() < 0.05:
        sound *= 1 + rng.uniform(0.2, 0.9) * np.sin(2 * np.pi * between(rng, 2, 14) * times)
    if rng.random() < 0.08:
        limit = rng.uniform(0.7, 2) * np.abs(sound).max()
        sound = limit * np.tanh(sound / limit)
    if rng.random() < 0.7:
        sound += between(rng, 2e-4, 0.12) * noise(rng, size, rate)
    if rng.random() < 0.08:
        sound += between(rng, 0.01, 0.5) * _hum(rng, times)
    if rng.random() < (0.25 if spoken or group == "pulsed" else 0.03):
        sound = _gated(sound, rng, rate)
    return np.asarray(sound + (rng.normal(0, 0.2) if rng.random() < 0.05 else 0), np.float64)


def excited(speech: Floats, rng: Generator) -> Floats:
    """The speech at hand ends at 8 or 11 kHz. A real voice goes on, with a burst in each period."""
    bright = np.diff(speech, 2, prepend=[0, 0])
    added = np.diff(np.abs(bright) * (1 + rng.uniform(0, 1) * rng.standard_normal(len(speech))), prepend=0)
    return np.asarray(speech + between(rng, 0.03, 0.6) * added)


def rhythm(corpus: Corpus, rng: Generator, size: int, rate: int) -> Floats:
    hits = [
        soxr.resample(corpus.pick("hits", rng), RATE * between(rng, 0.8, 1.3), rate, "LQ") for _ in range(3)
    ]
    track, beat = np.zeros(size), round(rng.uniform(0.1, 0.4) * rate)
    for start in range(int(rng.integers(beat)), size, beat):
        hit = hits[rng.integers(3)]
        hit = (hit * faded(2 * len(hit), len(hit) // 4)[len(hit) :])[: size - start]
        track[start : start + len(hit)] += hit * rng.uniform(0.3, 1)
    return track * between(rng, 0.1, 1.5) / rms(track)


def _small_noises(rng: Generator, size: int, rate: int) -> Floats:
    """Lips, keys, frets and bows tick too. Unlike a fault's click, each rings in a body and a room."""
    track, times = np.zeros(size), np.arange(rate // 16) / rate
    for start in rng.integers(size - len(times), size=rng.integers(2, 14)):
        tick = rng.standard_normal(len(times)) * between(rng, 0.05, 1)
        for _ in range(3):
            tick += np.sin(2 * np.pi * between(rng, 700, min(9000, rate / 2.2)) * times) * rng.normal()
        decay = np.exp(-times / between(rng, 0.002, 0.012)) * -np.expm1(-times / between(rng, 5e-5, 1e-3))
        track[start : start + len(times)] += tick * decay * between(rng, 0.005, 0.4)
    return track


def _through_a_room(sound: Floats, rng: Generator, rate: int) -> Floats:
    """Colour the sound, limit its band, and add reverberation."""
    size = fft.next_fast_len(len(sound) + rate // 2, real=True)
    hertz = fft.rfftfreq(size, 1 / rate).astype(np.float32) + 1
    decibels = rng.normal(0, 3.5, 8) + rng.normal(0, 7) * np.linspace(-1, 1, 8)
    response = np.exp(np.interp(np.log(hertz), np.linspace(np.log(50), np.log(20e3), 8), decibels / 8.7))
    if rng.random() < 0.3:
        response /= 1 + np.minimum(hertz / between(rng, 3500, 20_000), 2) ** rng.choice([6, 20, 100])
    spectrum = fft.rfft(sound.astype(np.float32), size) * response.astype(np.float32)
    if rng.random() < 0.4:
        tail = noise(rng, rate // 2, rate) * np.exp(-np.arange(rate // 2) / (between(rng, 0.02, 0.15) * rate))
        spectrum *= 1 + between(rng, 0.05, 3) * fft.rfft(tail / np.linalg.norm(tail), size)
    return np.asarray(fft.irfft(spectrum, size)[: len(sound)], np.float64)


def _hum(rng: Generator, times: Floats) -> Floats:
    """Mains hum, which may be switched off. The pause after it is no dropout."""
    phase = 2 * np.pi * rng.choice([50, 60]) * times
    hum = sum(rng.random() / rank * np.sin(rank * phase + rng.uniform(0, 7)) for rank in range(1, 8))
    return np.asarray(hum * np.clip((rng.uniform(0.5, 5) - times) / between(rng, 0.001, 0.02), 0, 1))


def _gated(sound: Floats, rng: Generator, rate: int) -> Floats:
    power = ndimage.uniform_filter1d(sound**2, rate // 100)
    opened = ndimage.maximum_filter1d(power > between(rng, 3e-4, 0.05), round(between(rng, 0.02, 0.1) * rate))
    gain = ndimage.uniform_filter1d(opened.astype(float), round(between(rng, 0.0005, 0.03) * rate)).round(9)
    return np.asarray(sound * np.maximum(gain, rng.choice([0, 0, 0.01, 0.1])))
