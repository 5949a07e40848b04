"""Scanning and decrackling beside ffmpeg's adeclick: python -m benchmarks.detection_speed"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import find_peaks

from benchmarks.data import data_folder
from benchmarks.repairs import recordings
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.stft import hann
from spectroedit.formats.recording import open_recording
from spectroedit.reader.scan import scan

_RATE = 44_100
_BLOCK, _ORDER = 2048, 32
_TICK = 6  # robust standard deviations
# A child's peak memory starts from its parent's, so a bare interpreter launches each command.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
mebibyte = 2**20 if sys.platform == "darwin" else 2**10
print([used.ru_utime + used.ru_stime, used.ru_maxrss / mebibyte])
"""


def measure(*command: str | Path) -> tuple[float, float]:
    """Return the processor time of a command, and its peak memory in MiB."""
    processor, memory = json.loads(subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command]))
    return processor, memory


def adeclick(path: Path, output: Path) -> float:
    return measure("ffmpeg", "-v", "error", "-y", "-i", path, "-af", "adeclick", "-c:a", "pcm_f32le", output)[
        0
    ]


def ours(*words: str | Path) -> tuple[float, float]:
    return measure(sys.executable, "-m", "spectroedit", *words, "-q", "-j", "1")


def time_scan(path: Path) -> float:
    """Return the processor time of a scan in a program that is already running, as the editor is."""
    began = time.process_time()
    with open_recording(path) as recording:
        list(scan(recording))
    return time.process_time() - began


def ticks(path: Path) -> int:
    """Count the impulses by a rule that owes nothing to the reader: peaks of a prediction error."""
    samples, rate = soundfile.read(path)
    count = 0
    for block in samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK):
        errors = np.abs(fit(block, _ORDER, hann(_BLOCK)).forward_error(block)[_ORDER:])
        count += len(find_peaks(errors, _TICK * np.median(errors) / 0.6745, distance=rate // 1000)[0])
    return count


def print_scan(folder: Path) -> None:
    path, programme = folder / "clean.wav", np.concatenate([each for each, _ in recordings(_RATE)])
    print_header(
        "Mono, processor time", "`adeclick`", "The scan alone", "`spectroedit detect`", "Its peak memory"
    )
    for minutes in (3, 10):
        soundfile.write(path, np.resize(programme, 60 * minutes * _RATE), _RATE, "FLOAT")
        theirs, alone = adeclick(path, folder / "out.wav"), time_scan(path)
        command, memory = ours("detect", path, "-o", folder / "marks.txt")
        print_row(
            f"{minutes} min", *(f"{each:.1f} s" for each in (theirs, alone, command)), f"{memory:.0f} MiB"
        )


def print_discs(folder: Path) -> None:
    path, output = folder / "disc.wav", folder / "out.wav"
    print_header(
        "A minute of a worn disc: ticks (processor time)", "Untouched", "`adeclick`", "`repair --detect`"
    )
    for disc in sorted(data_folder().glob("damaged/clicks_*.wav")):
        samples, rate = soundfile.read(disc)
        soundfile.write(path, np.resize(samples, 60 * rate), rate, "FLOAT")
        seconds = adeclick(path, output)
        theirs = f"{ticks(output):,} ({seconds:.1f} s)"
        seconds = ours("repair", path, "--detect", "-o", output)[0]
        print_row(f"`{disc.name}`", f"{ticks(path):,}", theirs, f"{ticks(output):,} ({seconds:.1f} s)")


def main() -> None:
    parts = {"scan": print_scan, "discs": print_discs}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().only
    if not shutil.which("ffmpeg"):
        print("Skipped: ffmpeg, whose adeclick is the yardstick, is not installed.")
        return
    with tempfile.TemporaryDirectory() as folder:
        for part in chosen:
            parts[part](Path(folder))


if __name__ == "__main__":
    main()
