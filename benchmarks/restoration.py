"""Quality and speed of the removals, on damage that is added to the clean recordings."""

import argparse
import time
from collections.abc import Callable
from functools import cache
from itertools import count

import numpy as np
import soundfile
import soxr
import zimtohrli
from scipy import optimize, signal

from benchmarks.data import data_folder
from benchmarks.rendering import repair_marks
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.metrics import snr
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors import REMOVALS

RATE = 44_100
ZIMTOHRLI_RATE = 48_000
LEVEL = 0.05  # RMS
LONG_SECONDS = 180

Damage = Callable[[Floats], Floats]


def clipping(sdr: float) -> Damage:
    def damage(sound: Floats) -> Floats:
        def surplus(level: float) -> float:
            return np.linalg.norm(sound - sound.clip(-level, level)) - np.linalg.norm(sound) / 10 ** (
                sdr / 20
            )

        level = optimize.brentq(surplus, 0, np.abs(sound).max())
        return sound.clip(-level, level)

    return damage


def hum(hertz: float, harmonics: int, slope: float) -> Damage:
    """Lines 15 dB under the sound, which wander by 0.05% in frequency and 5% in level."""

    def damage(sound: Floats) -> Floats:
        times = np.arange(len(sound)) / RATE
        phase = 2 * np.pi * hertz * (times + 0.0005 * 5 * np.sin(times / 5))
        lines = sum(np.sin(n * phase + n * n) / n**slope for n in range(1, harmonics + 1))
        return sound + lines * (1 + 0.05 * np.sin(times)) * LEVEL * 10 ** (-15 / 20) / np.std(lines)

    return damage


def hiss(sound: Floats) -> Floats:
    noise = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal(len(sound)))
    return sound + noise * LEVEL / 10 / noise.std()


def background(*, starts: bool) -> Damage:
    """Real engines, rain and wind in turn, 10 dB under the sound. They may start midway, from 20 dB lower."""
    turns = count()

    def damage(sound: Floats) -> Floats:
        noises = recordings("noise")
        noise = noises[next(turns) % len(noises)]
        noise = np.resize(np.r_[noise, noise[::-1]], len(sound))
        noise[: len(sound) // 2] *= 0.1 if starts else 1
        return sound + noise * LEVEL * 10 ** (-10 / 20) / noise.std()

    return damage


# The kind, the damage, the seconds of each recording, and the seconds of silence before it.
CASES: dict[str, tuple[str, Damage, float, float]] = {
    "Clipping, 10 dB SDR": ("clipping", clipping(10), 2, 0),
    "Clipping, 20 dB SDR": ("clipping", clipping(20), 2, 0),
    "Hum, 50 Hz": ("hum", hum(50, 10, 2), 6, 0),
    "Buzz, 60 Hz": ("hum", hum(60, 40, 0.7), 6, 0),
    "Hiss, after a pause": ("hiss", hiss, 6, 0.5),
    "Hiss, with no pause": ("hiss", hiss, 6, 0),
    "Real noise, steady": ("background", background(starts=False), 6, 0),
    "Real noise that starts": ("background", background(starts=True), 6, 0),
}


@cache
def recordings(folder: str = "clean") -> list[Floats]:
    sounds = (soundfile.read(path, always_2d=True) for path in sorted((data_folder() / folder).iterdir()))
    return [soxr.resample(samples.mean(axis=1), rate, RATE) for samples, rate in sounds]


def excerpt(sound: Floats, seconds: float) -> Floats:
    part = sound[: round(seconds * RATE)]
    return part * LEVEL / part.std()


def removed(kind: str, sound: Floats) -> tuple[Floats, float]:
    """Return the sound without the fault, and the processor time that this took."""
    audio, start = ArrayAudio(sound, RATE), time.process_time()
    edits = repair_marks(
        audio, [Mark(0, len(sound) / RATE)], Settings(method=REMOVALS[kind].name), cores=1
    ).edits
    return apply_edits(audio, edits).read(0, len(sound))[:, 0], time.process_time() - start


def opinion(truth: Floats, estimate: Floats) -> float:
    return zimtohrli.mos_from_signals(
        *(soxr.resample(each, RATE, ZIMTOHRLI_RATE) for each in (truth, estimate))
    )


def print_quality(sounds: list[Floats], kinds: list[str]) -> None:
    print_header("Damage", "Gain, dB", "Least", "Zimtohrli before", "After", "Times real time")
    for name, (kind, damage, seconds, pause) in CASES.items():
        rows = []
        for sound in sounds if kind in kinds else ():
            lead, truth = round(pause * RATE), excerpt(sound, seconds)
            damaged = damage(np.r_[np.zeros(lead), truth])
            result, spent = removed(kind, damaged)
            before, after = damaged[lead:], result[lead:]
            gain = snr(truth, after) - snr(truth, before)
            rows.append((gain, opinion(truth, before), opinion(truth, after), len(damaged) / RATE, spent))
        if rows:
            gain, was, now, length, spent = np.mean(rows, axis=0)
            print_row(
                name,
                f"{gain:.1f}",
                f"{min(rows)[0]:.1f}",
                f"{was:.2f}",
                f"{now:.2f}",
                f"{length / spent:.1f}",
            )


def print_long(sounds: list[Floats], kinds: list[str]) -> None:
    """An analysis costs little more for minutes than for seconds, so short clips understate the speed."""
    print_header("Damage", "Seconds", "Gain, dB", "Times real time")
    seconds = LONG_SECONDS
    for name in ("Hum, 50 Hz", "Hiss, with no pause", "Real noise, steady"):
        kind, damage, _, _ = CASES[name]
        if kind in kinds:
            truth = np.resize(np.concatenate([excerpt(sound, 20) for sound in sounds]), seconds * RATE)
            result, spent = removed(kind, damaged := damage(truth))
            gain = snr(truth, result) - snr(truth, damaged)
            print_row(name, seconds, f"{gain:.1f}", f"{seconds / spent:.0f}")


def print_harm(sounds: list[Floats], kinds: list[str]) -> None:
    print_header("Undamaged", "Recordings changed", "Least SNR, dB")
    for kind in kinds:
        pairs = [(truth, removed(kind, truth)[0]) for truth in (excerpt(sound, 6) for sound in sounds)]
        ratios = [snr(truth, result) for truth, result in pairs if not np.array_equal(truth, result)]
        print_row(kind.title(), f"{len(ratios)} of {len(pairs)}", f"{min(ratios):.0f}" if ratios else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["clipping", "hum", "hiss", "background"])
    kinds, sounds = parser.parse_args().kinds, recordings()
    for table in (print_quality, print_long, print_harm):
        table(sounds, kinds)


if __name__ == "__main__":
    main()
