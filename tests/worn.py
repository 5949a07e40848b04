"""A worn recording whose faults are known, for the tests that run the real removals from end to end."""

import numpy as np
from scipy import signal

from spectroedit.processors import REMOVALS
from tests.processors.removals import melody

RATE = 8000
PAUSE = (0.3, 1.3)  # seconds in which only the faults sound
HUM_HZ = 50.02


def music(seconds, channels=1):
    times = np.arange(round(seconds * RATE)) / RATE
    gate = np.interp(times, [1.5, 1.6], [0, 1])
    return np.column_stack([melody(seconds, RATE, seed) * gate for seed in range(channels)])


def hum(like):
    times = np.arange(len(like))[:, None] / RATE
    return (
        sum(0.02 / rank * np.sin(2 * np.pi * HUM_HZ * rank * times + rank) for rank in (1, 3, 5)) + 0 * like
    )


def hiss(like):
    return 0.004 * np.random.default_rng(1).standard_normal(like.shape)


def ticks(like):
    rng, spikes = np.random.default_rng(2), np.zeros(like.shape)
    places = rng.integers(len(like), size=len(like) // 800)
    spikes[places] = rng.choice([-0.15, 0.15], (len(places), 1))
    return signal.lfilter([1], [1, -0.3], spikes, axis=0)


def worn(clean, *faults, ceiling=1.0):
    """Exact in 16 bits."""
    return np.round(np.clip(clean + sum(fault(clean) for fault in faults), -ceiling, ceiling) * 2**15) / 2**15


def between(start, end):
    return slice(round(start * RATE), round(end * RATE))


def level_db(sound):
    return 10 * np.log10(np.mean(sound**2) + 1e-30)


def listing_analyses(monkeypatch):
    """Return a list that grows by the kind of each removal that analyses a mark."""
    kinds = []
    for kind, processor in REMOVALS.items():
        module = processor.load()

        def analyse(task, kind=kind, analyse=module.analyse):
            kinds.append(kind)
            return analyse(task)

        monkeypatch.setattr(module, "analyse", analyse)
    return kinds
