"""The parts that computed intruders and backgrounds are built from, at `RATE`."""

import numpy as np
from scipy import signal

from spectroedit.model.arrays import Floats
from training.programme import Generator, between
from training.rendering import RATE


def wander(rng: Generator, size: int, hertz: float) -> Floats:
    """Return a smooth random course of unit size, which turns about `hertz` times a second."""
    knots = rng.standard_normal(round(size / RATE * hertz) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, size), np.arange(len(knots)), knots)


def harmonics(rng: Generator, hertz: Floats, count: int) -> Floats:
    turn = np.exp(2j * np.pi * np.cumsum(hertz) / RATE).astype(np.complex64)
    sound, partial, tilt, odd = np.zeros(len(hertz)), turn.copy(), rng.uniform(0.3, 2), rng.random() < 0.4
    for rank in range(1, max(min(count, int(20e3 / hertz.max())), 1) + 1):
        sound += partial.imag * (rng.lognormal(0, 0.6) / rank**tilt * (0.05 if odd and rank % 2 == 0 else 1))
        partial *= turn
    return sound


def resonant(sound: Floats, rng: Generator, centres_hz: list[float]) -> Floats:
    ringing = (
        rng.lognormal(0, 0.8) * signal.lfilter(*signal.iirpeak(hertz, between(rng, 2, 10), RATE), sound)
        for hertz in centres_hz
    )
    return np.asarray(between(rng, 0.02, 0.4) * sound + sum(ringing))
