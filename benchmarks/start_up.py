"""How soon the window shows, beside a bare pyqtgraph window.

    python -m benchmarks.start_up

It needs a display. Each is timed from the start of its process to its first painting, turn about.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import spectroedit

RUNS = 15

_LEAVE_AT_FIRST_PAINT = """
import os
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QWidget

class Watcher(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))  # once the whole frame is painted
        return False

def show(window, plain_show=QWidget.show):
    window.installEventFilter(Watcher(window))
    plain_show(window)
"""
PROGRAMS = {
    "bare pyqtgraph window": """
import pyqtgraph
application = pyqtgraph.mkQApp()
window = pyqtgraph.PlotWidget()
window.viewport().installEventFilter(Watcher(window))
window.show()
application.exec()
""",
    "SpectroEdit's window": """
from spectroedit.cli import main
from spectroedit.gui.window import MainWindow
MainWindow.show = show
main([])
""",
    "SpectroEdit with the demo drawn": """
from spectroedit.cli import main
from spectroedit.gui.window import MainWindow
def show(window, plain_show=QWidget.show):
    window.timeline.picture_changed.connect(lambda: window.timeline.installEventFilter(Watcher(window)))
    plain_show(window)
MainWindow.show = show
main([])
""",
}


def seconds_to_show(program: str, home: str) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-c", _LEAVE_AT_FIRST_PAINT + program]
    subprocess.run(
        command, env=os.environ | {"SPECTROEDIT_HOME": home}, check=True, stderr=subprocess.DEVNULL
    )
    return time.perf_counter() - began


def main() -> None:
    compileall.compile_dir(Path(spectroedit.__file__).parent, quiet=1)  # as pip does for an installed package
    with tempfile.TemporaryDirectory() as home:
        rounds = [[seconds_to_show(program, home) for program in PROGRAMS.values()] for _ in range(RUNS)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print("| | Seconds | Ratio |\n|---|---|---|")
    for name, median in zip(PROGRAMS, medians, strict=True):
        print(f"| {name} | {median:.2f} | {median / medians[0]:.2f} |")


if __name__ == "__main__":
    main()
