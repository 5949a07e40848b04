"""Times autosave, saving and opening on a large project.

    python -m benchmarks.autosave [--edits 1000] [--hours 3]

The recording is a sparse WAV of 48 kHz 24-bit stereo, and each repair is 50 ms on both channels.
"""

import argparse
import os
import struct
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from spectroedit.document.autosave import Autosave, abandoned_work
from spectroedit.formats.project import load_project, open_source, save_project
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch
from spectroedit.model.chain import Edit
from spectroedit.model.history import History, State
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

RATE, FRAME_BYTES = 48_000, 6
STROKES = 100
TICK_SECONDS = 0.001


def write_silence(path: Path, hours: float) -> None:
    size = round(hours * 3600 * RATE) * FRAME_BYTES
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, RATE, RATE * FRAME_BYTES, FRAME_BYTES, 24)
    with path.open("wb") as file:
        file.write(struct.pack("<4sI4s24s4sI", b"RIFF", size + 36, b"WAVE", layout, b"data", size))
        file.truncate(44 + size)


def long_history(edits: int, frames: int) -> History:
    history, rng = History(), np.random.default_rng(0)
    for start in np.linspace(0, frames - RATE, edits).astype(int).tolist():
        mark, done = Mark(start / RATE, start / RATE + 0.05), history.state.edits
        patches = tuple(Patch(channel, start, rng.normal(0, 0.1, RATE // 20)) for channel in (0, 1))
        history.push("Brush", State((mark,), done))
        history.push("Repair", State((), (*done, Edit(mark, Settings(), patches))))
    return history


def timed(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - began)


def journal_bytes(home: Path) -> int:
    return sum(path.stat().st_size for path in home.rglob("work.spectroedit"))


def until_written(home: Path, size: int, stalls: list[float]) -> None:
    """Tick as a window's thread would, noting how late each tick comes."""
    while journal_bytes(home) == size:
        stalls.append(timed(lambda: time.sleep(TICK_SECONDS)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--edits", type=int, default=1000)
    parser.add_argument("--hours", type=float, default=3, help="at most 4")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home, figures, stalls, calls, lags = Path(scratch), {}, [], [], []
        os.environ["SPECTROEDIT_HOME"] = scratch
        write_silence(home / "concert.wav", options.hours)
        with open_recording(home / "concert.wav") as recording:
            history, project = long_history(options.edits, recording.frames), home / "concert.spectroedit"
            figures["save the project"] = timed(lambda: save_project(project, recording, history))
            figures["open it and its recording"] = timed(lambda: open_source(load_project(project)).close())

            autosave = Autosave(recording, project)
            autosave.record(history)
            figures["first autosave, on its thread"] = timed(lambda: until_written(home, 0, stalls))
            for stroke in range(STROKES):
                time.sleep(0.02)
                size, state = journal_bytes(home), history.state
                history.push("Brush", State((*state.marks, Mark(stroke, stroke + 0.1)), state.edits))
                calls.append(timed(lambda: autosave.record(history)))
                lags.append(timed(lambda size=size: until_written(home, size, stalls)))
            autosave.close()
        figures["record a stroke, median"], figures["record a stroke, slowest"] = np.median(calls), max(calls)
        figures["stroke to file, median"], figures["stroke to file, slowest"] = np.median(lags), max(lags)
        figures["slowest 1 ms tick meanwhile"] = max(stalls)
        figures["list abandoned work"] = timed(abandoned_work)
        megabytes = project.stat().st_size / 1e6
        print(f"{options.edits:,} repairs, {len(history.entries):,} steps, {megabytes:.0f} MB")
        for name, milliseconds in figures.items():
            print(f"{name:32}{milliseconds:9.2f} ms")


if __name__ == "__main__":
    main()
