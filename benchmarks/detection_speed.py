"""Scanning, decrackling and declipping beside ffmpeg: python -m benchmarks.detection_speed"""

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
from scipy import optimize
from scipy.signal import find_peaks

from benchmarks.data import data_folder
from benchmarks.repairs import recordings
from benchmarks.tables import print_header, print_row
from spectroedit.dsp.autoregression import fit
from spectroedit.dsp.metrics import snr
from spectroedit.dsp.stft import hann
from spectroedit.formats.recording import open_recording
from spectroedit.reader.scan import scan

_RATE = 44_100
_BLOCK, _ORDER = 2048, 32
_ROUNDS = 3  # of which the quickest counts
_CLIPPED_DB = 10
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


def ffmpeg(effect: str, path: Path, output: Path) -> float:
    return measure("ffmpeg", "-v", "error", "-y", "-i", path, "-af", effect, "-c:a", "pcm_f32le", output)[0]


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
        theirs, alone = ffmpeg("adeclick", path, folder / "out.wav"), time_scan(path)
        command, memory = ours("detect", path, "-o", folder / "marks.txt")
        print_row(
            f"{minutes} min", *(f"{each:.1f} s" for each in (theirs, alone, command)), f"{memory:.0f} MiB"
        )


def print_discs(folder: Path) -> None:
    path, output = folder / "disc.wav", folder / "out.wav"
    runs = {
        "`adeclick`": lambda: ffmpeg("adeclick", path, output),
        "`repair --detect`": lambda: ours("repair", path, "--detect", "-o", output)[0],
        "`--remove crackle`": lambda: ours("repair", path, "--remove", "crackle", "-o", output)[0],
    }
    print_header("A minute of a worn disc: ticks (processor time)", "Untouched", *runs)
    for disc in sorted(data_folder().glob("damaged/clicks_*.wav")):
        samples, rate = soundfile.read(disc)
        soundfile.write(path, np.resize(samples, 60 * rate), rate, "FLOAT")
        rounds = [[(run(), ticks(output)) for run in runs.values()] for _ in range(_ROUNDS)]
        cells = (f"{left:,} ({seconds:.1f} s)" for seconds, left in map(min, zip(*rounds, strict=True)))
        print_row(f"`{disc.name}`", f"{ticks(path):,}", *cells)


def print_clipping(folder: Path) -> None:
    path, output = folder / "clipped.wav", folder / "out.wav"
    clean = np.concatenate([each[: 3 * _RATE] / each[: 3 * _RATE].std() for each, _ in recordings(_RATE)[:8]])
    clean /= np.abs(clean).max()
    level = optimize.brentq(lambda top: snr(clean, clean.clip(-top, top)) - _CLIPPED_DB, 1e-4, 0.9)
    soundfile.write(path, clean.clip(-level, level), _RATE, "FLOAT")
    runs = (
        lambda: ffmpeg("adeclip", path, output),
        lambda: ours("repair", path, "--remove", "clipping", "-o", output)[0],
    )
    results = [(run(), snr(clean, soundfile.read(output)[0])) for run in runs]
    print_header(f"Clipped to {_CLIPPED_DB} dB: SDR (processor time)", "`adeclip`", "`--remove clipping`")
    print_row(f"{len(clean) / _RATE:.0f} s", *(f"{sdr:.1f} dB ({seconds:.1f} s)" for seconds, sdr in results))


def main() -> None:
    parts = {"scan": print_scan, "discs": print_discs, "clipping": print_clipping}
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
