"""A small recording with known faults, for the tests of the document and the window."""

import numpy as np

RATE = 16_000
CLICK, DROPOUT, BEEP = 0.8, (1.6, 1.62), (2.2, 2.5)
BEEP_HERTZ = 3000


def chord(seconds=3.0, channels=2):
    times = np.arange(round(seconds * RATE))[:, None] / RATE
    tones = sum(np.sin(2 * np.pi * hertz * times + np.arange(channels)) for hertz in (220, 330, 554, 880))
    return 0.08 * tones + 3e-4 * np.random.default_rng(0).standard_normal(tones.shape)


def span(start, end):
    return slice(round(start * RATE), round(end * RATE))


def damaged(clean):
    audio = clean.copy()
    audio[round(CLICK * RATE)] += 0.6
    audio[span(*DROPOUT)] = 0
    count = len(audio[span(*BEEP)])
    fade = np.minimum(1, np.minimum(np.arange(count), np.arange(count)[::-1]) / 160)
    audio[span(*BEEP)] += (0.2 * fade * np.sin(2 * np.pi * BEEP_HERTZ * np.arange(count) / RATE))[:, None]
    return audio


def snr(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / max(np.sum((truth - estimate) ** 2), 1e-30))
