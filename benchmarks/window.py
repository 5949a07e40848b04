"""The window on long recordings: first picture, frame times and memory.

    python -m benchmarks.window [--minutes 6 60 180]

It needs a display, and 17 MB of temporary disk for each minute of the longest recording, twice over.
Each recording is measured in a process of its own.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
import soxr
from PySide6.QtCore import QEventLoop, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from spectroedit import resources
from spectroedit.gui.app import prepare, start
from spectroedit.gui.window import MainWindow
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from tests.gui.driver import LEFT, NONE, RIGHT, Driver, activate, answer, dialogs, wait_until

RATE = 48_000
FRAMES = 240
FRAME_SECONDS = 1 / 60
OPENINGS = 9
MARKS, REPAIRS, CUTS = 1000, 100, 500

Figure = float | list[float]


def write_recording(path: Path, minutes: int) -> None:
    music, rate = soundfile.read(resources.demo(clean=True))
    minute = np.resize(soxr.resample(music, rate, RATE), (60 * RATE, 2))
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_24", format="RF64") as file:
        for _ in range(minutes):
            file.write(minute)


def first_picture_ms(editor: Driver, path: Path) -> float:
    editor.window.commands["close"].trigger()  # or opening it again would only turn to its tab
    began = time.perf_counter()
    editor.window.files.open(path)
    wait_until(lambda: editor.timeline.picture is not None)
    editor.timeline.repaint()
    return 1000 * (time.perf_counter() - began)


def frame_ms(step: Callable[[int], None]) -> list[float]:
    """Return the 95th percentile of the GUI thread's wall and processor time, at 60 events a second.

    A frame counts the event, the painting, and everything else that the thread does until the next.
    """
    costs = []
    for index in range(FRAMES):
        began, used = time.perf_counter(), time.thread_time()
        step(index)
        idle = 0.0
        while True:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.AllEvents)
            rested = time.perf_counter()
            if rested - began >= FRAME_SECONDS:
                break
            time.sleep(0.002)
            idle += time.perf_counter() - rested
        costs.append((rested - began - idle, time.thread_time() - used))
    return (1000 * np.percentile(costs, 95, axis=0)).tolist()


def browse(editor: Driver) -> dict[str, list[float]]:
    handle, rect = editor.window.windowHandle(), editor.timeline.lanes.spectrograms[0].rect
    centre = editor.timeline.mapTo(editor.window, rect.center())

    def wander(index: int) -> QPoint:
        return centre + QPoint(round(400 * np.sin(index / 25)), round(60 * np.sin(index / 7)))

    def dragging(button: Qt.MouseButton) -> Callable[[int], None]:
        def step(index: int) -> None:
            if index % 40 == 0:
                QTest.mousePress(handle, button, NONE, wander(index))
            QTest.mouseMove(handle, wander(index))
            if index % 40 == 39:
                QTest.mouseRelease(handle, button, NONE, wander(index))

        return step

    editor.window.viewport.fit()
    costs = {"zoom": frame_ms(lambda index: editor.wheel(rect.center(), 0.5 if index % 120 < 60 else -0.5))}
    editor.window.viewport.zoom_time(2)
    costs["pan"] = frame_ms(dragging(RIGHT))
    costs["brush"] = frame_ms(dragging(LEFT))
    return costs


def spread_marks(seconds: float, count: int) -> list[Mark]:
    """Return short full-band marks and longer regions in turn."""
    times = np.linspace(1, seconds - 1, count).tolist()
    return [
        Mark(at, at + 0.3, 900, 1400) if index % 2 else Mark(at, at + 0.02) for index, at in enumerate(times)
    ]


def measure(path: Path) -> dict[str, Figure]:
    application = QApplication([])
    prepare(application)
    window = MainWindow()
    window.show()
    activate(window)
    editor = Driver(window)
    start(window, [])
    editor.settle()
    results = {
        "first picture, ms": statistics.median(first_picture_ms(editor, path) for _ in range(OPENINGS))
    }
    began = time.perf_counter()
    wait_until(lambda: editor.timeline.picture.sharp, 600)
    results["sharp picture, s"] = time.perf_counter() - began

    document, seconds = editor.session.document, window.viewport.duration
    empty = document.state
    document.add_marks("Mark", spread_marks(seconds, MARKS))
    results |= {f"{name}, 1,000 marks, ms": cost for name, cost in browse(editor).items()}
    document.set_state("Clear", empty)
    document.add_marks("Mark", spread_marks(seconds, MARKS))
    editor.press("Return")
    results |= {f"{name}, while repairing them, ms": cost for name, cost in browse(editor).items()}
    assert window.repairs.running, "the repair ended before the measurement did"
    editor.press("Escape")

    document.set_state("Clear", empty)
    cuts = [Mark(at, at + 0.1) for at in np.linspace(1, seconds - 1, CUTS).tolist()]
    window.repairs.apply("Cut", cuts, Settings(method="cut"))
    wait_until(lambda: len(editor.edits) == CUTS, 600)
    with_cuts = document.state
    results |= {f"{name}, {CUTS} cuts, ms": cost for name, cost in browse(editor).items()}

    document.set_state("Clear", with_cuts)
    document.add_marks("Mark", spread_marks(seconds, REPAIRS))
    editor.press("Return")
    wait_until(lambda: len(editor.edits) == CUTS + REPAIRS, 600)
    with dialogs(answer("Export")):
        editor.press("Ctrl+E")
    path.with_stem(f"{path.stem}-repaired").unlink()
    editor.close()
    unit = 1 if sys.platform == "darwin" else 1024
    return results | {"peak memory, MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6}


def family_megabytes(leader: int) -> float:
    """Return the resident memory of a process and its children, on Linux."""
    pages = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            # A child that has not loaded its own program yet shows its parent's memory.
            is_helper = int(fields[1]) == leader and b"-P" in path.with_name("cmdline").read_bytes().split(
                b"\0"
            )
            pages += int(fields[21]) if is_helper or int(path.parent.name) == leader else 0
    return pages * resource.getpagesize() / 1e6


def stolen_seconds() -> float:
    """Return how long a Linux virtual machine's host has kept its cores waiting."""
    counters = Path("/proc/stat")
    return int(counters.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counters.exists() else 0.0


def watch(command: list[str], environment: dict[str, str]) -> dict[str, Figure]:
    peak, began, stolen = 0.0, time.monotonic(), stolen_seconds()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        while process.poll() is None:
            peak = max(peak, family_megabytes(process.pid))
            time.sleep(0.5)
        share = 100 * (stolen_seconds() - stolen) / (time.monotonic() - began) / os.cpu_count()
        return json.load(process.stdout) | {
            "with its helper processes, MB": peak,
            "time that the host withheld, %": share,
        }


def cell(figure: Figure) -> str:
    return "{:.1f} ({:.1f})".format(*figure) if isinstance(figure, list) else f"{figure:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", default=[6, 60, 180])
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure)))
        return
    columns = []
    for minutes in options.minutes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "concert.wav"
            write_recording(path, minutes)
            command = [sys.executable, "-m", "benchmarks.window", "--measure", str(path)]
            environment = os.environ | {"SPECTROEDIT_HOME": folder}
            columns.append(watch(command, environment))
    print("| |" + "".join(f" {minutes} min |" for minutes in options.minutes))
    print("|---|" + "---|" * len(columns))
    for name in columns[0]:
        print(f"| {name} |" + "".join(f" {cell(column[name])} |" for column in columns))


if __name__ == "__main__":
    main()
