"""Time and memory to open and export an hour of audio, beside a minute: python -m benchmarks.files"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from spectroedit.formats.export import export
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch

RATE = 48_000
OPENINGS = 20


def write_noise(path: Path, seconds: int) -> None:
    second = np.random.default_rng(0).normal(0, 0.01, (RATE, 2))
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_24") as file:
        for _ in range(seconds):
            file.write(second)


def processor_seconds(action: Callable[[], object]) -> float:
    began = time.process_time()
    action()
    return time.process_time() - began


def measure(path: Path) -> str:
    opening = np.median([processor_seconds(lambda: open_recording(path).close()) for _ in range(OPENINGS)])
    with open_recording(path) as recording:
        starts = np.linspace(0, recording.frames - RATE, 100, dtype=int)
        patches = [Patch(0, int(start), np.zeros(1000)) for start in starts]
        tracemalloc.start()
        exporting = processor_seconds(lambda: export(recording, patches, path.with_stem("out")))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return f"{1000 * opening:.1f} ms | {exporting:.1f} s | {peak / 2**20:.0f} MiB"


def main() -> None:
    print("| 48 kHz 24-bit stereo | Open | Export with 100 repairs | Allocated by the export, at most |")
    print("|---|---|---|---|")
    for kind in ("wav", "flac"):
        for minutes in (1, 60):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / f"in.{kind}"
                write_noise(path, 60 * minutes)
                print(f"| {kind.upper()}, {minutes} min | {measure(path)} |", flush=True)


if __name__ == "__main__":
    main()
