"""Faults to put into clean recordings, each with the loose mark that a person might draw."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import soundfile
import soxr
from scipy import signal as filters

from benchmarks.data import data_folder
from spectroedit.dsp.windows import faded
from spectroedit.model.arrays import Floats
from spectroedit.model.marks import Mark, shaped


@dataclass
class Site:
    """A mono excerpt that is damaged in place, from its middle on."""

    samples: Floats
    rate: int
    rng: np.random.Generator

    @property
    def at(self) -> int:
        return len(self.samples) // 2

    def part(self, seconds: float) -> Floats:
        return self.samples[self.at : self.at + max(round(seconds * self.rate), 2)]

    def times(self, seconds: float) -> Floats:
        return np.arange(len(self.part(seconds))) / self.rate

    def add(self, sound: Floats, lowest_db: float, highest_db: float) -> None:
        """Mix in `sound`, at a level relative to the programme under it."""
        gain = 10 ** (self.rng.uniform(lowest_db, highest_db) / 20) * self.part(0.2).std() / sound.std()
        self.samples[self.at : self.at + len(sound)] += gain * sound

    def mark(self, seconds: float, slack: float, *band: float) -> Mark:
        before, after = self.rng.uniform(0.2 * slack, slack, 2)
        return Mark(self.at / self.rate - before, self.at / self.rate + seconds + after, *band)


def click(site: Site) -> Mark:
    """A scratch that rings in the pickup."""
    seconds = site.rng.uniform(0.0005, 0.002)
    times = site.times(seconds)
    pitch = site.rng.uniform(0.1, 0.5) * min(site.rate / 2, 20_000)
    site.add(np.cos(2 * np.pi * pitch * times) * np.exp(-5 * times / seconds), 0, 12)
    return site.mark(seconds, 0.012)


def crackle(site: Site) -> Mark:
    """Six spikes under one long mark."""
    part = site.part(0.25)
    part[site.rng.integers(len(part), size=6)] += site.rng.choice([-4, -2, 2, 4], 6) * part.std()
    return site.mark(0.25, 0.02)


def dropout(site: Site, seconds: float) -> Mark:
    """Silence, dither, or the last value held."""
    part = site.part(seconds)
    part[:] = (0, part[0], site.rng.integers(-1, 2, len(part)) / 2**15)[site.rng.integers(3)]
    return site.mark(seconds, 0.008)


def mute(site: Site) -> Mark:
    """A radio link fades out and in."""
    part = site.part(0.03)
    part *= 1 - faded(len(part), round(0.003 * site.rate))
    return site.mark(0.03, 0.008)


def repeat(site: Site) -> Mark:
    """A buffer is played again."""
    part = site.part(0.01)
    part[:] = site.samples[site.at - len(part) : site.at]
    return site.mark(0.01, 0.008)


def splice(site: Site) -> Mark:
    """A stretch of sound from somewhere else."""
    seconds = site.rng.uniform(0.004, 0.025)
    part, source = site.part(seconds), site.at - round(site.rng.uniform(0.05, 0.8) * site.rate)
    part[:] = site.samples[source : source + len(part)]
    return site.mark(seconds, 0.008)


def dip(site: Site) -> Mark:
    """Tape lifts off the head, which costs more the shorter the wavelength."""
    seconds, depth = site.rng.uniform(0.02, 0.08), site.rng.uniform(6, 14)
    part, whole = site.part(seconds), site.samples
    loss = depth * (1 + np.fft.rfftfreq(len(whole), 1 / site.rate) / 5000)
    lifted = np.fft.irfft(np.fft.rfft(whole) * 10 ** (-loss / 20), len(whole))
    part += faded(len(part), len(part) // 3) * (lifted[site.at : site.at + len(part)] - part)
    return site.mark(seconds, 0.008)


def clipping(site: Site, seconds: float = 0.04) -> Mark:
    """An overload of 3 to 6 dB, within a passage that is otherwise as loud."""
    part = site.part(seconds)
    level = site.rng.uniform(0.5, 0.7) * np.abs(part).max()
    np.clip(part, -level, level, out=part)
    return site.mark(seconds, 0.008)


def tone(site: Site, glide: float = 0.0, vibrato: float = 0.0) -> Mark:
    """A beep, or with `glide` or `vibrato` in hertz a sweep or a whistle, under a brush stroke."""
    seconds = site.rng.uniform(0.15, 0.4)
    times = site.times(seconds)
    course = glide * site.rng.choice([1, -0.3]) * (times / seconds) ** 1.5
    hertz = site.rng.uniform(700, 2200) + course + vibrato * np.sin(2 * np.pi * 6 * times)
    site.add(np.sin(2 * np.pi * np.cumsum(hertz) / site.rate) * faded(len(times), site.rate // 200), -3, 9)
    dabs = slice(None, None, site.rate // 200)
    centres = np.repeat(np.c_[site.at / site.rate + times[dabs], hertz[dabs]], 2, axis=1)
    return shaped(centres + np.array([-0.02, 0.02, -150, 150]))


def noise_burst(site: Site) -> Mark:
    """An octave of noise."""
    seconds, low = site.rng.uniform(0.1, 0.3), site.rng.uniform(300, 1800)
    count = len(site.part(seconds))
    band = filters.butter(6, [low, 2 * low], "bandpass", fs=site.rate, output="sos")
    site.add(filters.sosfilt(band, site.rng.standard_normal(count)) * faded(count, count // 10), 0, 9)
    return site.mark(seconds, 0.03, 0.7 * low, 2.6 * low)


@cache
def _intruders(rate: int) -> list[Floats]:
    sounds = [soundfile.read(path, always_2d=True) for path in sorted(data_folder().glob("intrusions/*"))]
    return [soxr.resample(samples[:, 0], own_rate, rate) for samples, own_rate in sounds]


def intruder(site: Site) -> Mark:
    """A quarter of a second of a recorded sound from just before its peak, marked over every frequency."""
    sounds = _intruders(site.rate)
    sound = sounds[site.rng.integers(len(sounds))]
    sound = sound[max(np.argmax(np.abs(sound)) - site.rate // 20, 0) :][: site.rate // 4]
    site.add(sound * faded(len(sound), site.rate // 100), 0, 9)
    return site.mark(len(sound) / site.rate, 0.03)


# Each with the kind that it should be read as.
FAULTS: dict[str, tuple[Callable[[Site], Mark], str]] = {
    "click": (click, "click"),
    "crackle": (crackle, "click"),
    **{
        f"dropout, {ms} ms": (partial(dropout, seconds=ms / 1000), "dropout") for ms in (5, 20, 80, 300, 1000)
    },
    "splice": (splice, "splice"),
    "dip": (dip, "dip"),
    "clipping": (clipping, "clipping"),
    "beep": (tone, "tone"),
    "sweep": (partial(tone, glide=1500), "tone"),
    "whistle": (partial(tone, vibrato=40), "tone"),
    "noise burst": (noise_burst, "noise"),
    "intruder": (intruder, "noise"),
}
