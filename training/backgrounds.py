"""Background noises: recorded ones, and computed fans, hums, engines, wind, rain and babble."""

import numpy as np
from scipy import fft, signal

from spectroedit.model.arrays import Floats
from training.corpus import Corpus
from training.performances import colouring, in_a_room, looped
from training.programme import Generator, between, choose, noise, rms
from training.rendering import RATE
from training.synthesis import harmonics, resonant, wander


def background(corpus: Corpus, rng: Generator, size: int) -> Floats:
    """Return `size` samples of unit level."""
    sound = np.zeros(size, np.float32)
    for level in (1, between(rng, 0.15, 1))[: 1 + (rng.random() < 0.3)]:
        part = choose(_SOURCES, rng)(corpus, rng, size)
        # Without the subsonic part, the level says how loud the noise is heard.
        part = signal.sosfilt(signal.butter(2, between(rng, 20, 90), "high", fs=RATE, output="sos"), part)
        sound += level * part / rms(part)
    return np.asarray(sound / rms(sound), np.float32)


def _recorded(corpus: Corpus, rng: Generator, size: int) -> Floats:
    return looped(corpus, "noises", rng, size, between(rng, 0.5, 1.4))


def _fan(_: Corpus | None, rng: Generator, size: int) -> Floats:
    """A steady noise, from hiss to rumble, with the resonances of a duct or a cabin."""
    padded = fft.next_fast_len(size, real=True)
    hertz = fft.rfftfreq(padded, 1 / RATE)
    knots = np.log(np.geomspace(40, 20e3, rng.integers(8, 60)))
    ripples = np.exp(np.interp(np.log(hertz + 1), knots, rng.normal(0, rng.uniform(0, 0.7), len(knots))))
    gains = (ripples * colouring(rng, hertz, 4)).astype(np.float32)
    return np.asarray(fft.irfft(fft.rfft(noise(rng, padded, RATE)) * gains, padded)[:size])


def _hum(corpus: Corpus, rng: Generator, size: int) -> Floats:
    """The mains or a motor, in the noise of its own fan."""
    hertz = rng.choice([50, 60, 100, 120]) if rng.random() < 0.4 else between(rng, 22, 240)
    octaves = between(rng, 2e-4, 0.03) * wander(rng, size, between(rng, 0.3, 4))
    lines = harmonics(rng, hertz * 2**octaves, rng.choice([3, 8, 16, 40]))
    lines *= np.exp(rng.uniform(0, 0.3) * wander(rng, size, between(rng, 1, 20)))
    return np.asarray(lines / rms(lines) + between(rng, 0.05, 1.5) * _unit(_fan(corpus, rng, size)))


def _engine(corpus: Corpus, rng: Generator, size: int) -> Floats:
    """Cylinders or blades, each a little unlike the next, which also chop the noise."""
    pace = between(rng, 12, 130) * 2 ** (between(rng, 0.002, 0.12) * wander(rng, size, between(rng, 0.3, 3)))
    turns = np.cumsum(pace) / RATE
    strengths = rng.lognormal(0, rng.uniform(0, 0.5), rng.choice([1, 2, 4, 6]))
    pulses = np.diff(np.floor(turns), prepend=0) * strengths[turns.astype(int) % len(strengths)]
    pulses *= rng.lognormal(0, rng.uniform(0, 0.3), size)
    body = resonant(pulses, rng, [between(rng, 50, 300), between(rng, 80, 900), between(rng, 200, 3000)])
    body = signal.sosfilt(signal.butter(1, between(rng, 80, 2000), fs=RATE, output="sos"), body)
    chopped = _fan(corpus, rng, size) * np.exp(-rng.uniform(0, 3) * (turns % 1))
    return in_a_room(_unit(body) + between(rng, 0.1, 2) * _unit(chopped), corpus, rng, chance=0.4)


def _wind(corpus: Corpus, rng: Generator, size: int) -> Floats:
    """Gusts, which grow brighter as they grow stronger, and may whistle."""
    gusts = rng.uniform(0.2, 0.9) * wander(rng, size, between(rng, 0.5, 12))
    dull = signal.sosfilt(
        signal.butter(2, between(rng, 80, 900), fs=RATE, output="sos"), noise(rng, size, RATE)
    )
    sound = _unit(dull) * np.exp(gusts) + between(rng, 0.02, 0.6) * _unit(_fan(corpus, rng, size)) * np.exp(
        1.5 * gusts
    )
    if rng.random() < 0.4:
        turns = np.cumsum(between(rng, 200, 1200) * 2 ** (0.3 * gusts)) / RATE
        whistle = np.sin(2 * np.pi * turns) * wander(rng, size, between(rng, 30, 300))
        sound += between(rng, 0.2, 2) * whistle * np.exp(gusts)
    return np.asarray(sound)


def _rain(corpus: Corpus, rng: Generator, size: int) -> Floats:
    drops = (rng.random(size) < between(rng, 20, 2000) / RATE) * rng.lognormal(0, rng.uniform(0.3, 1), size)
    drops = resonant(drops * rng.choice([-1, 1], size), rng, [between(rng, 600, 9000) for _ in range(3)])
    return in_a_room(
        _unit(drops) + between(rng, 0.3, 3) * _unit(_fan(corpus, rng, size)), corpus, rng, chance=0.6
    )


def _babble(corpus: Corpus, rng: Generator, size: int) -> Floats:
    voices = sum(
        looped(corpus, "speech", rng, size, between(rng, 0.85, 1.2)) for _ in range(rng.integers(8, 14))
    )
    return in_a_room(np.asarray(voices), corpus, rng, chance=0.9)


def _unit(sound: Floats) -> Floats:
    return sound / rms(sound)


_SOURCES = {_recorded: 0.44, _fan: 0.16, _hum: 0.12, _engine: 0.12, _wind: 0.08, _rain: 0.04, _babble: 0.04}
