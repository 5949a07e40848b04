"""Damage as it reaches an engineer, under a wide brush or none: `python -m benchmarks.field --help`."""

import argparse
import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import soundfile
from scipy import signal as filters

import spectroedit
from benchmarks import repairs_damage as damage
from benchmarks.repairs import BEST_DB, Case, cases
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.metrics import decibels
from spectroedit.model.arrays import Floats
from spectroedit.model.marks import Mark
from spectroedit.model.task import SPILL_SECONDS

RATE = 44_100
SIDE_SECONDS = 1.5
BRUSH_SECONDS = (0.02, 0.075)  # beyond the damage on each side: 12 pixels on a view of ten seconds
WORSE_DB = -1
CHANGED_DB = 30  # an intact mark's sound over what the repair changed


def coded(container: str, subtype: str, sound: Floats) -> Floats:
    file = io.BytesIO()
    soundfile.write(file, sound, RATE, subtype, format=container, compression_level=0.6)
    return np.r_[soundfile.read(io.BytesIO(file.getvalue()))[0], np.zeros(RATE)][: len(sound)]


def analogue(sound: Floats) -> Floats:
    """A coupling capacitor, and hiss at −65 dBFS."""
    hiss = 5.6e-4 * np.random.default_rng(0).standard_normal(len(sound))
    return filters.sosfilt(filters.butter(1, 30, "highpass", fs=RATE, output="sos"), sound) + hiss


MP3, VORBIS = partial(coded, "MP3", "MPEG_LAYER_III"), partial(coded, "OGG", "VORBIS")
# Each fault, and what happens to the recording afterwards.
ROWS: dict[str, tuple[Callable[[damage.Site], Mark], Callable[[Floats], Floats]]] = {
    "click, analogue": (damage.click, analogue),
    "dropout, MP3": (partial(damage.dropout, seconds=0.02), MP3),
    "dropout, analogue": (partial(damage.dropout, seconds=0.02), analogue),
    "mute, Vorbis": (damage.mute, VORBIS),
    "repeated buffer": (damage.repeat, np.asarray),
    "dip, analogue": (damage.dip, analogue),
    "clipping, MP3": (partial(damage.clipping, seconds=0.2), MP3),
    "intact": (lambda site: site.mark(0.1, 0.001), np.asarray),
}


def gain(case: Case, marks: list[Mark]) -> float:
    """Return the error before over the error after, near the fault. Intact sound stands in for its error."""
    inside = slice(round(case.mark.start * RATE), round(case.mark.end * RATE))
    near = slice(
        inside.start - round(2 * SPILL_SECONDS * RATE), inside.stop + round(2 * SPILL_SECONDS * RATE)
    )
    before = np.sum((case.damaged - case.clean)[near] ** 2) or np.sum(case.clean[inside] ** 2)
    after = np.sum((spectroedit.repair(case.damaged, RATE, marks) - case.clean)[near] ** 2)
    return min(decibels(before, after), BEST_DB)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", nargs="+", choices=ROWS, default=list(ROWS), metavar="FAULT")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    print_header("Gain in dB (share made worse)", "Under a brush", "With no mark")
    for name in options.faults:
        (fault, afterwards), gains = ROWS[name], []
        for plain in cases(name, fault, options.seed, 2, RATE, SIDE_SECONDS):
            case = replace(plain, clean=afterwards(plain.clean), damaged=afterwards(plain.damaged))
            before, after = rng.uniform(*BRUSH_SECONDS, 2)
            brushed = Mark(case.mark.start - before, case.mark.end + after)
            gains.append([gain(case, marks) for marks in ([brushed], spectroedit.detect(case.damaged, RATE))])
        least = CHANGED_DB if name == "intact" else WORSE_DB
        print_row(name, *(f"{each.mean():.1f} ({np.mean(each < least):.0%})" for each in np.array(gains).T))


if __name__ == "__main__":
    main()
