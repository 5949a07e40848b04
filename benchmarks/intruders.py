"""Whole coughs, knocks and squeaks over speech and music: `python -m benchmarks.intruders`."""

from functools import partial

import numpy as np
import soundfile
import soxr

import spectroedit
from benchmarks.data import data_folder
from benchmarks.repairs import BEST_DB, Case, cases, score
from benchmarks.repairs_damage import Site
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.metrics import decibels
from spectroedit.dsp.windows import faded, moving_mean
from spectroedit.model.arrays import Floats
from spectroedit.model.marks import Mark

RATE = 44_100
SIDE_SECONDS = 2.0
LONGEST_SECONDS = 0.8
LEFT_DB = 3  # an intruder that falls by less counts as left


def loudest_stretch(sound: Floats) -> Floats:
    size = min(round(LONGEST_SECONDS * RATE), len(sound))
    start = max(int(np.argmax(moving_mean(sound**2, size))) - size // 2, 0)
    energy = np.cumsum(sound[start : start + size] ** 2)
    first, last = start + np.searchsorted(energy, energy[-1] * np.array([0.001, 0.999]))
    return sound[first:last] * faded(last - first, RATE // 200)


def intrude(sounds: list[Floats], site: Site) -> Mark:
    """Return a box round all but a hundredth of the intruder's energy."""
    sound = sounds[site.rng.integers(len(sounds))]
    site.add(sound, -3, 15)
    energy = np.cumsum(np.abs(np.fft.rfft(sound)) ** 2)
    low, high = np.searchsorted(energy, energy[-1] * np.array([0.005, 0.995])) * RATE / len(sound)
    return site.mark(len(sound) / RATE, 0.08, max(low - 100, 0), min(high + 100, RATE / 2))


def measured(case: Case, mark: Mark) -> tuple[float, float]:
    result = spectroedit.repair(case.damaged, RATE, [mark])
    before, after = (np.sum((each - case.clean) ** 2) for each in (case.damaged, result))
    return min(decibels(before, after), BEST_DB), score(case, result)[1]


def main() -> None:
    files = [soundfile.read(path, always_2d=True) for path in sorted(data_folder().glob("intruders/*"))]
    sounds = [loudest_stretch(soxr.resample(samples[:, 0], rate, RATE)) for samples, rate in files]
    events = list(cases("intruders", partial(intrude, sounds), 0, 3, RATE, SIDE_SECONDS))
    tall = [Mark(case.mark.start, case.mark.end) for case in events]
    print_header(f"{len(events)} intruders", "Gain, dB", "LSD, dB", "Left")
    for title, marks in (("Under a box", [case.mark for case in events]), ("Under a time mark", tall)):
        gains, distances = np.array(list(map(measured, events, marks))).T
        print_row(title, f"{gains.mean():.1f}", f"{distances.mean():.2f}", f"{np.mean(gains < LEFT_DB):.0%}")
    kept = [
        np.array_equal(spectroedit.repair(case.clean, RATE, [mark]), case.clean)
        for case, mark in zip(events, tall, strict=True)
    ]
    print(f"\nOf the same time marks on intact sound, {np.mean(kept):.0%} change nothing.")


if __name__ == "__main__":
    main()
