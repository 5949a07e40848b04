"""Small synthetic programmes, the faults to put in them, and a scan that returns a list."""

import numpy as np
from scipy import signal

from spectroedit.model.audio import ArrayAudio
from spectroedit.model.findings import accepted
from spectroedit.reader.scan import scan

RATE = 44_100


def found(steps, sensitivity=0.5):
    return accepted([proposal for step in steps for proposal in step.found], sensitivity)


def scanned(samples, rate=RATE, sensitivity=0.5):
    return found(scan(ArrayAudio(samples, rate)), sensitivity)


def kinds(proposals):
    return [proposal.kind for proposal in proposals]


def span(start, seconds, rate=RATE):
    return slice(round(start * rate), round(start * rate) + round(seconds * rate))


def noise(seconds, rate=RATE, seed=0):
    return np.random.default_rng(seed).standard_normal(round(seconds * rate))


def chord(seconds=3.0, rate=RATE, seed=0):
    """Three held notes with a slight vibrato over a little hiss, at -26 dB."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * rate)) / rate
    sound = 0.003 * rng.standard_normal(len(times))
    for pitch in (196, 247, 311):
        phase = 2 * np.pi * pitch * times + 0.2 * np.sin(2 * np.pi * rng.uniform(4, 6) * times)
        sound += sum(np.sin(number * phase + rng.uniform(0, 7)) / number**1.3 for number in range(1, 12))
    return 0.05 * sound / sound.std()


def voice(seconds=3.0, pitch=110, rate=RATE):
    """Glottal pulses through two formants, in syllables."""
    times = np.arange(round(seconds * rate)) / rate
    sound = np.diff(np.floor(pitch * times + np.sin(2 * np.pi * times)), prepend=0)
    for formant in (600, 1500):
        sound = signal.lfilter([1], [1, -2 * 0.99 * np.cos(2 * np.pi * formant / rate), 0.99**2], sound)
    sound *= np.maximum(np.sin(2 * np.pi * 2 * times), 0)
    return 0.05 * sound / sound.std() + 1e-4 * noise(seconds, rate)


def add_click(sound, at, rate=RATE, size=0.2, seconds=0.0008):
    burst = noise(seconds, rate, seed=round(1000 * at))
    sound[span(at, seconds, rate)] += size * burst / np.abs(burst).max()
    return sound


def add_beep(sound, at, rate=RATE, pitch=1700, seconds=0.3, size=0.06, partials=(1,)):
    times = np.arange(round(seconds * rate)) / rate
    envelope = np.minimum(np.minimum(times, times[::-1]) / 0.005, 1)
    tone = sum(np.sin(2 * np.pi * pitch * number * times) / number for number in partials)
    sound[span(at, seconds, rate)] += size * envelope * tone
    return sound


def add_dip(sound, at, rate=RATE, seconds=0.03, depth=0.85):
    sound[span(at, seconds, rate)] *= 1 - depth * signal.windows.tukey(round(seconds * rate), 0.7)
    return sound


def covers(proposal, start, end, slack):
    """Whether the mark holds the whole fault, and at most `slack` more on each side."""
    return start - slack <= proposal.mark.start <= start and end <= proposal.mark.end <= end + slack
