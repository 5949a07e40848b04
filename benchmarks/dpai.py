"""DPAI on the paper's experiment and on damaged recordings: `python -m benchmarks.dpai --help`."""

import argparse
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import soundfile
from scipy.io import loadmat

from benchmarks.data import data_folder
from spectroedit.dsp.metrics import decibels, snr
from spectroedit.dsp.stft import Stft
from spectroedit.methods import dpai
from spectroedit.methods.contract import LostCells
from spectroedit.methods.dpai.presets import QUICK
from spectroedit.methods.dpai.problems import lost_sheet
from spectroedit.methods.dpai.sheet import canvases
from spectroedit.methods.engine import finished_edits, run_repairs
from spectroedit.model.arrays import Floats, runs
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.history import apply_edits
from spectroedit.model.marks import Mark
from spectroedit.model.settings import DEVICES, PRESETS, Settings

STFT = Stft(2048)
PUBLISHED_DB = (27.8, 22.8, 15.5, 11.6, 10.9, 9.5)  # with context, mean of eight clips, by lost columns
TARGET_GAIN_DB = 4.0  # with 2 lost columns, for each of TARGET_CLIPS
TARGET_CLIPS = (0, 1)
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


def without_network(problem: LostCells) -> Floats:
    """Return what the quick preset's guidance gives alone, with straight lines for envelopes."""
    cells = problem.cells.copy()
    for canvas in canvases(lost_sheet(problem, QUICK), QUICK):
        guide, known = canvas.gains[0, 0], np.flatnonzero(canvas.reliable[0])
        envelopes = canvas.target[0] / guide
        lines = [np.interp(np.arange(len(row)), known, row[known]) for row in envelopes]
        drawn = canvas.restore((lines * guide)[None])[0]
        np.copyto(cells[canvas.rows, canvas.columns], drawn, where=~canvas.reliable)
    return STFT.inverse(cells, problem.length)


def paper_experiment(clips: list[int], columns: int, settings: Settings) -> bool:
    folder = data_folder() / "paper"
    reliable = loadmat(folder / "masks" / f"spectrogram_mask{columns}.mat")[f"C{columns}"].ravel()
    print(f"\nWhole-clip SNR in dB with gaps of {columns} columns, and seconds per gap")
    print("clip      corrupted  no network    DPAI    gain    wall     CPU")
    rows, met = [], True
    for clip in clips:
        truth = soundfile.read(folder / "clips" / f"example{clip}.wav")[0]
        cells = STFT.forward(truth)
        missing = np.broadcast_to(reliable[: cells.shape[1]] == 0, cells.shape)
        problem = LostCells(np.where(missing, 0, cells), missing, len(truth), settings)
        with timed() as seconds:
            signal = deque(dpai.inpaint(problem), maxlen=1)[0].signal
        versions = STFT.inverse(problem.cells, len(truth)), without_network(problem), signal
        scores = [snr(truth, version) for version in versions]
        gain = scores[2] - scores[0]
        rows.append([*scores, gain, *np.divide(seconds, len(runs(missing[0])))])
        print_row(f"example{clip}", rows[-1])
        met &= gain >= TARGET_GAIN_DB or columns != 2 or clip not in TARGET_CLIPS
    print_row("mean", np.mean(rows, axis=0))
    print(f"The paper's mean over eight clips is {PUBLISHED_DB[columns - 1]} dB.")
    return met


def print_row(name: str, values: list[float]) -> None:
    widths = (11, 12, 8, 8, 8, 8)
    print(f"{name:8}" + "".join(f"{value:{width}.1f}" for value, width in zip(values, widths, strict=False)))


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
    print(
        f"\nEnergy inside the mark over all error in dB, and seconds; means of {len(RECORDINGS)} recordings"
    )
    print("fault     untouched  Janssen-TF    DPAI    wall     CPU")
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
                    edits = finished_edits(run_repairs(audio, [mark], method))
                versions.append(apply_edits(audio, edits).read(0, audio.frames))
            inside = np.sum(clean[round(mark.start * rate) : round(mark.end * rate)] ** 2)
            rows.append([*(decibels(inside, np.sum((each - clean) ** 2)) for each in versions), *seconds])
        print_row(fault, np.mean(rows, axis=0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("paper", "damage"))
    parser.add_argument("--clips", type=int, nargs="+", choices=range(8), default=list(TARGET_CLIPS))
    parser.add_argument("--columns", type=int, choices=range(1, 7), default=2)
    parser.add_argument("--preset", choices=PRESETS, default="quick")
    parser.add_argument("--device", choices=DEVICES, default="cpu")
    parser.add_argument("--iterations", type=int)
    options = parser.parse_args()
    settings = Settings(
        method="dpai", preset=options.preset, device=options.device, iterations=options.iterations
    )
    print(f"DPAI, {dpai.describe_device(settings)}")
    met = options.only == "damage" or paper_experiment(options.clips, options.columns, settings)
    if options.only != "paper":
        real_damage(settings)
    if not met:
        print(f"Short of the target: a gain of {TARGET_GAIN_DB} dB on each of clips {TARGET_CLIPS}.")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
