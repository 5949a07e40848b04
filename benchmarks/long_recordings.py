"""Memory and time of the command line on long recordings: python -m benchmarks.long_recordings

The recording is the demo music, repeated, in stereo. Memory is read from /proc, so this needs Linux.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib import resources
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import lfilter

from benchmarks.tables import print_header, print_row
from spectroedit.folders import user_folder
from spectroedit.model.arrays import Floats

MUSIC, RATE = soundfile.read(str(resources.files("spectroedit.resources") / "demo-music-clean.flac"))
WHISTLE_HZ = 3217.0
CUTS = 500
OVERLOAD_EVERY = 30  # repeats of the music


def repeats(minutes: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield each repeat with its times. Their levels differ, so that the music itself is not steady."""
    rng, frames = np.random.default_rng(0), round(60 * minutes * RATE)
    for start in range(0, frames, len(MUSIC)):
        music = MUSIC[: frames - start] * rng.uniform(0.5, 0.8)
        yield music, (start + np.arange(len(music)))[:, None] / RATE


def whistling(minutes: float) -> Iterator[Floats]:
    for music, times in repeats(minutes):
        yield music + 0.05 * np.sin(2 * np.pi * WHISTLE_HZ * times)


def worn(minutes: float) -> Iterator[Floats]:
    """Hum, hiss and 20 ticks a second throughout, and now and then an overload."""
    rng = np.random.default_rng(1)
    for index, (music, times) in enumerate(repeats(minutes)):
        hum = sum(0.01 / harmonic * np.sin(2 * np.pi * 50.02 * harmonic * times) for harmonic in (1, 2, 3, 5))
        ticks = (rng.random(music.shape) < 20 / RATE) * rng.laplace(0, 0.08, music.shape)
        ticks = lfilter([1], [1, -1.4, 0.8], ticks, axis=0)  # they ring, as under a stylus
        sound = music + hum + ticks + rng.normal(0, 0.003, music.shape)
        ceiling = 0.7 * np.abs(music).max() if index % OVERLOAD_EVERY == 0 else np.inf
        yield np.clip(sound, -ceiling, ceiling)


def write(path: Path, blocks: Iterator[Floats]) -> None:
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_24") as file:
        for block in blocks:
            file.write(block)


def resident_megabytes(process: int) -> float:
    """Of a process and its descendants. Shared libraries count once for each."""
    with suppress(OSError):
        own = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        children = " ".join(path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children"))
        return own + sum(resident_megabytes(int(child)) for child in children.split())
    return 0.0


def repair(folder: Path, *words: object) -> tuple[list[str], str]:
    """Return the measurements of a run, and its notes."""
    command = [
        "repair",
        folder / "in.wav",
        "-o",
        folder / "out.wav",
        "--report",
        folder / "report.json",
        "-q",
    ]
    process, together = (
        subprocess.Popen([sys.executable, "-m", "spectroedit", *map(str, [*command, *words])]),
        0.0,
    )
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        together = max(together, resident_megabytes(process.pid))
        time.sleep(0.02)
    _, status, usage = ended
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(process.returncode)
    repairs = json.loads((folder / "report.json").read_text())["files"][0]["repairs"]
    figures = usage.ru_maxrss * 1024 / 1e6, together, usage.ru_utime + usage.ru_stime
    return [f"{figure:.0f}" for figure in figures], "; ".join(each["note"] for each in repairs)


def snr(path: Path, minutes: float) -> float:
    with soundfile.SoundFile(path) as file:
        sums = [
            (np.sum(music**2), np.sum((file.read(len(music)) - music) ** 2)) for music, _ in repeats(minutes)
        ]
    sound, error = np.sum(sums, axis=0)
    return float(10 * np.log10(sound / error))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whistle", metavar="MINUTES", type=float, nargs="*", default=[2, 20])
    parser.add_argument("--worn", metavar="MINUTES", type=float, nargs="*", default=[2, 60])
    parser.add_argument("--remove", default="crackle,clipping,hum,hiss")
    parser.add_argument("--cut", metavar="MINUTES", type=float, nargs="*", default=[60])
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    user_folder("cache").mkdir(parents=True, exist_ok=True)
    print_header("Case", "Largest process, MB", "All processes, MB", "Processor time, s", "Result")
    with tempfile.TemporaryDirectory(dir=user_folder("cache")) as name:
        folder = Path(name)
        for minutes in options.whistle:
            write(folder / "in.wav", whistling(minutes))
            (folder / "box.txt").write_text(
                f"0\t{60 * minutes}\t\n\\\t{WHISTLE_HZ - 80}\t{WHISTLE_HZ + 80}\n"
            )
            figures, notes = repair(folder, "--mask", folder / "box.txt", "-j", options.jobs)
            before, after = (snr(folder / file, minutes) for file in ("in.wav", "out.wav"))
            print_row(
                f"One box on a whistle, {minutes:g} min",
                *figures,
                f"{notes}; SNR {before:.1f} to {after:.1f} dB",
            )
        for minutes in options.worn:
            write(folder / "in.wav", worn(minutes))
            figures, notes = repair(folder, "--remove", options.remove, "--gain", "fit", "-j", options.jobs)
            print_row(f"`--remove {options.remove}`, {minutes:g} min", *figures, notes)
        for minutes in options.cut:
            write(folder / "in.wav", (music for music, _ in repeats(minutes)))
            cuts = [f"--cut={at},{at + 0.1}" for at in np.linspace(1, 60 * minutes - 1, CUTS)]
            figures, _ = repair(folder, *cuts, "--loudness", -16, "-j", options.jobs)
            left = soundfile.info(folder / "out.wav").duration
            print_row(f"{CUTS} cuts and `--loudness -16`, {minutes:g} min", *figures, f"{left:.1f} s left")


if __name__ == "__main__":
    main()
