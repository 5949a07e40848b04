"""Repair quality by kind of damage and by method: `python -m benchmarks.repairs --help`."""

import argparse
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import soundfile
import soxr

from benchmarks.data import data_folder
from benchmarks.rendering import repair_marks
from benchmarks.repairs_damage import FAULTS, Site
from benchmarks.tables import print_header, print_row
from spectroedit import resources
from spectroedit.dsp.metrics import decibels, log_spectral_distance
from spectroedit.dsp.windows import window_size
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

METHODS = ("attenuate", "patch", "janssen-tf", "auto")
SIDE_SECONDS = 4.0
MARGIN_SECONDS = 1.3  # between a fault and the ends of a recording
LSD_WINDOW_SECONDS = 0.0232
BEST_DB = 60  # so that one perfect repair cannot carry a mean


@dataclass(frozen=True)
class Case:
    clean: Floats
    damaged: Floats
    rate: int
    mark: Mark


@cache
def recordings(rate: int | None) -> list[tuple[Floats, int]]:
    """Return the first channel of the clean recordings, the paper's clips and the demos."""
    paths = [*sorted(data_folder().glob("clean/*")), *sorted(data_folder().glob("paper/clips/*"))]
    found = []
    for path in (*paths, *(resources.demo(name, clean=True) for name in ("music", "speech"))):
        samples, own = soundfile.read(path, always_2d=True)
        found.append((soxr.resample(samples[:, 0], own, rate or own), rate or own))
    return found


def cases(
    name: str, fault: Callable[[Site], Mark], seed: int, count: int, rate: int | None, seconds: float
) -> Iterator[Case]:
    """Put the fault into each recording `count` times, at random moments that are not pauses.

    Each case has `seconds` of the recording on each side of the fault, where there is that much.
    """
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    for samples, own in recordings(rate):
        margin = round(MARGIN_SECONDS * own)
        moments = rng.integers(margin, len(samples) - margin, 50 * count)
        sounding = [at for at in moments if samples[at : at + own // 50].std() > 0.3 * samples.std()]
        for at in sounding[:count]:
            side = min(round(seconds * own), at, len(samples) - at)
            clean = samples[at - side : at + side]
            site = Site(clean.copy(), own, rng)
            yield Case(clean, site.samples, own, fault(site))


def repair(case: Case, method: str) -> tuple[Floats, list[str | None]]:
    audio = ArrayAudio(case.damaged, case.rate)
    edits = repair_marks(audio, [case.mark], Settings(method=method)).edits
    return apply_edits(audio, edits).read(0, audio.frames)[:, 0], [
        each.kind for edit in edits for each in edit.findings
    ]


def score(case: Case, result: Floats) -> tuple[float, float]:
    """Return the clean energy in the mark over all the error, and the log-spectral distance, both in dB."""
    start, stop = round(case.mark.start * case.rate), round(case.mark.end * case.rate)
    ratio = decibels(np.sum(case.clean[start:stop] ** 2), np.sum((result - case.clean) ** 2))
    size = window_size(LSD_WINDOW_SECONDS, case.rate)
    around = slice(start - size * 3 // 4, stop + size * 3 // 4)
    return min(ratio, BEST_DB), log_spectral_distance(case.clean[around], result[around], size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=list(FAULTS), metavar="FAULT")
    parser.add_argument(
        "--methods", nargs="*", choices=METHODS[:-1], default=METHODS[:-1], help="beside auto"
    )
    parser.add_argument("--rate", type=int, help="resample every recording to this")
    parser.add_argument("--count", type=int, default=2, help="of each fault in each recording")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    methods, missed = [*options.methods, "auto"], []
    recordings(options.rate)
    print_header("SNR / LSD in dB", "Untouched", *(f"`{name}`" for name in methods), "Named rightly")
    for fault in options.faults:
        rows, named = [], []
        for case in cases(fault, FAULTS[fault][0], options.seed, options.count, options.rate, SIDE_SECONDS):
            results, kinds = zip(*(repair(case, method) for method in methods), strict=True)
            rows.append([score(case, result) for result in (case.damaged, *results)])
            named.append(FAULTS[fault][1] in kinds[-1])
        means = np.mean(rows, axis=0)
        cells = (f"{ratio:.1f} / {distance:.2f}" for ratio, distance in means)
        print_row(fault, *cells, f"{sum(named)} of {len(named)}")
        if means[-1, 1] >= means[0, 1]:
            missed.append(fault)
    if missed:
        print(f"\n`auto` leaves the spectrum no nearer the truth for: {'; '.join(missed)}.")
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
