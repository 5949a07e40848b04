"""The scan's time beside ffmpeg's adeclick, and its memory: python -m benchmarks.detection_speed"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.data import data_folder
from benchmarks.detection import load_scorer
from benchmarks.tables import print_header, print_row
from spectroedit.reader.scan import scan
from spectroedit.formats.recording import open_recording

# A child's peak memory starts from its parent's, so a bare interpreter launches each command.
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
mebibyte = 2**20 if sys.platform == "darwin" else 2**10
print([time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / mebibyte])
"""


def measure(runs: int, *command: str | Path) -> tuple[str, str]:
    """Return the time and the peak memory of the quickest run."""
    launch = [sys.executable, "-c", _LAUNCHER, *command]
    wall, processor, memory = min(json.loads(subprocess.check_output(launch)) for _ in range(runs))
    return f"{wall:.1f} s ({processor:.1f} s)", f"{memory:.0f} MiB"


def time_scan(path: Path) -> str:
    """Return the time to open and scan a file in a program that is already running, as the editor is."""
    wall, processor = time.perf_counter(), time.process_time()
    with open_recording(path) as recording:
        list(scan(recording))
    return f"{time.perf_counter() - wall:.1f} s ({time.process_time() - processor:.1f} s)"


def main() -> None:
    data = data_folder()
    scorer = load_scorer(data)
    if not shutil.which("ffmpeg"):
        print("Skipped: ffmpeg, whose adeclick is the yardstick, is not installed.")
        return
    case = scorer.build("click", scorer.audio_in(data / "clean"), [], 0)
    lengths = {f"The click case, {len(case.damaged) / scorer.RATE:.0f} s": len(case.damaged)}
    lengths["Looped to 10 min"] = 600 * scorer.RATE
    print_header(
        "44.1 kHz mono, time (processor time)",
        "`adeclick`",
        "The scan alone",
        "`spectroedit detect`",
        "Its peak memory",
    )
    with tempfile.TemporaryDirectory() as folder:
        path, marks = Path(folder) / "clicks.wav", Path(folder) / "marks.txt"
        for (name, frames), runs in zip(lengths.items(), (5, 1), strict=True):
            soundfile.write(path, np.resize(case.damaged, frames), scorer.RATE, "FLOAT")
            theirs, _ = measure(
                runs, "ffmpeg", "-v", "error", "-i", path, "-af", "adeclick", "-f", "null", "-"
            )
            ours = measure(runs, sys.executable, "-m", "spectroedit", "detect", "-q", path, "-o", marks)
            print_row(name, theirs, time_scan(path), *ours)


if __name__ == "__main__":
    main()
