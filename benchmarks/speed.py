"""How long repairs take, and how long they hold the GIL: `python -m benchmarks.speed --help`."""

import argparse
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import soundfile
import soxr

import spectroedit
from benchmarks.paper_task import clips, with_gaps
from benchmarks.rendering import repair_marks
from benchmarks.repairs_damage import FAULTS, Site, dropout
from benchmarks.tables import print_header, print_row
from spectroedit import resources
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

RATE = 44_100
PLACES = 12  # in the demo, at which each fault is timed
MARK_SPACING_SECONDS = 0.5
WATCH_SECONDS = 0.001
BRUSH_SECONDS = 0.1

Row = tuple[str, str, str, bool]  # what, the figure, the target, and whether it is met
Job = tuple[ArrayAudio, list[Mark]]


@cache
def music(rate: int) -> Floats:
    samples, own = soundfile.read(resources.demo(clean=True), always_2d=True)
    return soxr.resample(samples[:, 0], own, rate)


def site(place: int, rate: int = RATE) -> Site:
    samples = music(rate)
    return Site(np.roll(samples, place * len(samples) // 40), rate, np.random.default_rng(place))


def job(fault: str, place: int, rate: int = RATE) -> Job:
    """Return the music demo with one fault. Regions are all marked for half a second."""
    where = site(place, rate)
    if fault == "gap, 4 s":
        mark = dropout(where, 4)
    elif fault == "brushed click":
        mark = FAULTS["click"][0](where)
        mark = Mark(mark.start - BRUSH_SECONDS / 2, mark.end + BRUSH_SECONDS / 2)
    elif fault.endswith("region"):
        count, times = len(where.part(0.47)), where.times(0.47)
        tonal = fault == "tonal region"
        where.add(np.sin(2 * np.pi * 2000 * times) if tonal else where.rng.standard_normal(count), 6, 6)
        start = where.at / rate - 0.015
        mark = Mark(start, start + 0.5, *((1850, 2150) if tonal else ()))
    else:
        mark = FAULTS[fault][0](where)
    return ArrayAudio(where.samples, rate), [mark]


def report_times(audio: ArrayAudio, marks: list[Mark], cores: int | None = None) -> tuple[float, float]:
    """Return the seconds until the first estimate and until the last."""
    began, times = time.perf_counter(), []
    repair_marks(audio, marks, Settings(), lambda _: times.append(time.perf_counter() - began), cores=cores)
    return times[0], times[-1]


def at_most(what: str, seconds: float, limit_ms: float) -> Row:
    return what, f"{1000 * seconds:.0f} ms", f"{limit_ms} ms", 1000 * seconds <= limit_ms


def single_repairs() -> Iterator[Row]:
    for fault in ("brushed click", "dropout, 5 ms", "dropout, 20 ms", "tonal region", "broadband region"):
        report_times(*job(fault, 0))  # imports and FFT plans
        first, last = np.median([report_times(*job(fault, place)) for place in range(PLACES)], axis=0)
        if fault.endswith("region"):
            yield at_most(f"{fault.capitalize()} of 500 ms, first estimate", first, 150)
            yield at_most(f"{fault.capitalize()} of 500 ms, finished", last, 500)
        else:
            yield at_most(fault.capitalize(), last, 50 if fault == "brushed click" else 30)


def many_dropouts(count: int) -> Job:
    step, length = round(MARK_SPACING_SECONDS * RATE), RATE // 200
    samples = np.resize(music(RATE), (count + 1) * step).astype(np.float32)
    starts = np.arange(1, count + 1) * step
    samples[starts[:, None] + np.arange(length)] = 0
    return ArrayAudio(samples, RATE), [Mark(start - 0.004, start + 0.009) for start in starts / RATE]


def scaling() -> Iterator[Row]:
    alone = report_times(*many_dropouts(100), cores=1)[1]
    few, many = (report_times(*many_dropouts(count))[1] for count in (100, 1000))
    yield "100 dropouts of 5 ms, one core", f"{alone:.2f} s", "", True
    yield "100 dropouts of 5 ms, every core", f"{few:.2f} s", "less", few < alone
    yield "1,000 dropouts of 5 ms, every core", f"{many:.1f} s", "about 10 times that", many < 12 * few


def longest_hold(work: Job, method: str) -> float:
    """Return the longest that a thread which wakes every millisecond is kept waiting by a repair."""
    longest = 0.0
    with ThreadPoolExecutor(1) as pool:
        last = time.perf_counter()
        running = pool.submit(repair_marks, *work, Settings(method=method), cores=1)
        while not running.done():
            time.sleep(WATCH_SECONDS)
            now = time.perf_counter()
            longest, last = max(longest, now - last - WATCH_SECONDS), now
        running.result()
    return longest


def gil_holds() -> Iterator[Row]:
    faults = ("click", "dropout, 20 ms", "dropout, 80 ms", "gap, 4 s", "dip", "clipping", "tonal region")
    trials = [(fault, "auto") for fault in (*faults, "broadband region")]
    trials += [("gap, 4 s", "janssen-tf"), ("dropout, 80 ms", "gapwise"), ("tonal region", "patch")]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(WATCH_SECONDS)
    for rate in (RATE, 192_000):
        # The least of three, as the operating system keeps a thread waiting too, but not every time.
        hold, fault, method = max(
            (min(longest_hold(job(fault, 1, rate), method) for _ in range(3)), fault, method)
            for fault, method in trials
        )
        yield at_most(f"Longest hold of the GIL at {rate / 1000:g} kHz (`{method}`; {fault})", hold, 20)
    sys.setswitchinterval(interval)


def against_admm() -> Iterator[Row]:
    seconds = dict.fromkeys(("janssen-tf", "janssen-tf-admm"), 0.0)
    spectroedit.inpaint(*with_gaps(clips()[0][1], 4))  # imports
    for _, clip, _ in clips():
        cells, lost = with_gaps(clip, 4)
        for method in seconds:
            began = time.perf_counter()
            spectroedit.inpaint(cells, lost, length=len(clip), method=method)
            seconds[method] += (time.perf_counter() - began) / len(clips())
    exact, admm = seconds.values()
    yield "A clip of the paper with 4 lost columns, `janssen-tf-admm`", f"{admm:.1f} s", "", True
    figure = f"{1000 * exact:.0f} ms, {admm / exact:.0f} times faster"
    yield "The same with `janssen-tf`", figure, "100 times", admm >= 100 * exact


PARTS = {"single": single_repairs, "scaling": scaling, "gil": gil_holds, "admm": against_admm}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().only
    if "admm" in parts and not os.environ.get("SPECTROEDIT_DATA"):
        print("The comparison with ADMM is left out: it needs SPECTROEDIT_DATA (docs/figures.md).\n")
        parts.remove("admm")
    print_header("Case", "Measured", "Target")
    missed = False
    for part in parts:
        for what, figure, target, met in PARTS[part]():
            print_row(what, figure if met else f"{figure} (missed)", target)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
