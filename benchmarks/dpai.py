"""DPAI's quality and speed. The parts print the tables of docs/figures.md.

speed (the default): two of the paper's clips with 2 lost columns, against the target.
paper: all eight clips, beside the paper's figures. damage: faults added to real recordings.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import soundfile

import spectroedit
from benchmarks.data import data_folder
from benchmarks.dpai_controls import without_network
from benchmarks.paper_task import REPORTED_DB, STFT, clips, lost_columns
from benchmarks.rendering import repair_marks
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.metrics import decibels, snr
from spectroedit.model.arrays import Floats, runs
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.chain import apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.task import LostCells
from spectroedit.processors import dpai, make_settings
from spectroedit.processors.options import DEVICE, ITERATIONS, PRESET

CLIPS = range(8)
TARGET_CLIPS, TARGET_COLUMNS = (0, 1), 2
TARGET_GAIN_DB, TARGET_SECONDS = 4.0, 60.0  # for each clip, and for each gap
RECORDINGS = ("librosa_brahms_string_orchestra.ogg", "librosa_jazz_vibe_ace.ogg", "sms_singing-female.wav")
FAULT_SECONDS = {"click": 0.001, "dropout": 0.02, "beep": 0.2}
FAULT_AT, MARK_SLACK = 2.0, 0.004  # seconds
BEEP_HZ, BEEP_SLACK_HZ = 1500, 120


@contextmanager
def timed() -> Iterator[list[float]]:
    """Fill the list with the seconds of wall time and of CPU time that the block took."""
    seconds, wall, cpu = [], time.perf_counter(), time.process_time()
    yield seconds
    seconds += [time.perf_counter() - wall, time.process_time() - cpu]


def lose(clip: int, columns: int, settings: Settings) -> tuple[Floats, LostCells]:
    truth = clips()[clip][1]
    cells = STFT.forward(truth)
    missing = np.broadcast_to(lost_columns(columns, cells.shape[1]), cells.shape)
    return truth, LostCells(np.where(missing, 0, cells), missing, len(truth), settings)


def score(truth: Floats, problem: LostCells) -> tuple[float, float, Floats]:
    """Return the SNR when corrupted and when restored, and the seconds per gap."""
    settings, missing = problem.settings, problem.missing
    options = {"preset": settings[PRESET], "device": settings[DEVICE], "iterations": settings[ITERATIONS]}
    with timed() as seconds:
        signal = spectroedit.inpaint(problem.cells, missing, length=len(truth), method="dpai", **options)
    corrupted = STFT.inverse(problem.cells, len(truth))
    return snr(truth, corrupted), snr(truth, signal), np.divide(seconds, len(runs(missing[0])))


def score_with_controls(truth: Floats, problem: LostCells) -> list[float]:
    corrupted, restored, _ = score(truth, problem)
    controls = (snr(truth, without_network(problem, fitted=fitted)) for fitted in (False, True))
    return [corrupted, *controls, restored]


def speed(settings: Settings) -> bool:
    print_header("Clip", "Corrupted, dB", "DPAI, dB", "Gain, dB", "Wall s per gap", "CPU s per gap")
    met = True
    for clip in TARGET_CLIPS:
        corrupted, restored, seconds = score(*lose(clip, TARGET_COLUMNS, settings))
        print_figures(f"example{clip}", [corrupted, restored, restored - corrupted, *seconds])
        met &= restored - corrupted >= TARGET_GAIN_DB and seconds[0] <= TARGET_SECONDS
    verdict = "met" if met else "MISSED"
    print(f"\nTarget {verdict}: a gain of {TARGET_GAIN_DB:g} dB in at most {TARGET_SECONDS:g} s per gap.")
    return met


def paper_experiment(gaps: list[int], settings: Settings) -> None:
    controls = "No network: straight", "No network: fitted"
    print_header("Lost columns", "Corrupted", *controls, f"`{settings[PRESET]}`", "The paper's DPAI")
    for columns in gaps:
        scores = [score_with_controls(*lose(clip, columns, settings)) for clip in CLIPS]
        print_figures(str(columns), [*np.mean(scores, axis=0), REPORTED_DB["DPAI with context"][columns - 1]])


def print_figures(name: str, values: Iterable[float]) -> None:
    print_row(name, *(f"{value:.1f}" for value in values))


def damage(clean: Floats, rate: int, fault: str) -> tuple[Floats, Mark]:
    damaged, end = clean.copy(), FAULT_AT + FAULT_SECONDS[fault]
    part = damaged[round(FAULT_AT * rate) : round(end * rate)]
    level, band = 3 * part.std(), ()
    if fault == "click":
        part += level * np.random.default_rng(0).standard_normal((len(part), 1))
    elif fault == "dropout":
        part[:] = 0
    else:
        tone = np.sin(2 * np.pi * BEEP_HZ / rate * np.arange(len(part))) * np.hanning(len(part)) ** 0.5
        part += level * tone[:, None]
        band = (BEEP_HZ - BEEP_SLACK_HZ, BEEP_HZ + BEEP_SLACK_HZ)
    return damaged, Mark(FAULT_AT - MARK_SLACK, end + MARK_SLACK, *band)


def real_damage(settings: Settings) -> None:
    print_header("Fault", "Untouched", "Janssen-TF", f"`{settings[PRESET]}`", "CPU s per mark")
    for fault in FAULT_SECONDS:
        rows = []
        for name in RECORDINGS:
            with soundfile.SoundFile(data_folder() / "clean" / name) as file:
                rate, clean = (
                    file.samplerate,
                    file.read(round(2 * FAULT_AT * file.samplerate), always_2d=True),
                )
            damaged, mark = damage(clean, rate, fault)
            audio, versions = ArrayAudio(damaged, rate), [damaged]
            for method in (Settings(method="janssen-tf"), settings):
                with timed() as seconds:
                    edits = repair_marks(audio, [mark], method).edits
                versions.append(apply_edits(audio, edits).read(0, audio.frames))
            inside = np.sum(clean[round(mark.start * rate) : round(mark.end * rate)] ** 2)
            rows.append([*(decibels(inside, np.sum((each - clean) ** 2)) for each in versions), seconds[1]])
        print_figures(f"{fault.capitalize()}, {1000 * FAULT_SECONDS[fault]:g} ms", np.mean(rows, axis=0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("speed", "paper", "damage"), default="speed")
    parser.add_argument("--columns", type=int, nargs="+", choices=range(1, 7), default=[TARGET_COLUMNS])
    parser.add_argument("--preset", choices=PRESET.choices, default="quick")
    parser.add_argument("--device", choices=DEVICE.choices, default="cpu")
    parser.add_argument("--iterations", type=int)
    options = parser.parse_args()
    settings = make_settings(
        method="dpai", preset=options.preset, device=options.device, iterations=options.iterations
    )
    print(f"DPAI, {dpai.describe_device(settings)}")
    if options.part == "speed":
        return int(not speed(settings))
    if options.part == "paper":
        paper_experiment(options.columns, settings)
    else:
        real_damage(settings)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
