"""Checks a copy of the bundle, in another folder and with no Python on the path, against the package.

    python -m scripts.check_bundle [--screenshot FILE] [dist/SpectroEdit]

Run it with the Python that built the bundle. On Linux it also plays the demo from a real window, which needs
Xvfb and xdotool. Elsewhere it only sees that the window starts.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

import numpy as np
import soundfile

from spectroedit import resources
from spectroedit.processors import METHODS

_Found = TypeVar("_Found")
PACKAGE = [sys.executable, "-m", "spectroedit"]
PATIENCE_SECONDS = 300
START_UPS = 3
WINDOW_SECONDS = 20
# Each must be loaded, and from the bundle: the machine that built it has them too.
CARRIED = ("libpython", "libQt6Widgets", "libxcb-cursor", "libsndfile", "libportaudio")
KEPT_VARIABLES = ("SYSTEMROOT", "TEMP", "TMP", "TMPDIR", "LANG", "OPENBLAS_CORETYPE", "OPENBLAS_NUM_THREADS")


def require(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(f"Failed: {complaint}")


def wait_for(find: Callable[[], _Found | None], what: str) -> _Found:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := find()):
        require(time.monotonic() < deadline, f"{what} did not come.")
        time.sleep(0.005)
    return found


@contextmanager
def running(command: list[str], **options: object) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Check:
    def __init__(self, original: Path, scratch: Path) -> None:
        self.scratch, self.folder = scratch, scratch / "another plåce" / original.name
        shutil.copytree(original, self.folder, symlinks=True)
        inside = "Contents/MacOS/spectroedit" if original.suffix == ".app" else "spectroedit"
        program = self.folder / inside
        self.command = [str(program.with_suffix(".com") if sys.platform == "win32" else program)]
        self.window = [str(program.with_suffix(".exe") if sys.platform == "win32" else program)]
        self.environment = {name: os.environ[name] for name in KEPT_VARIABLES if name in os.environ}
        self.environment |= dict.fromkeys(("PATH", "HOME", "USERPROFILE", "SPECTROEDIT_HOME"), str(scratch))

    def run(self, command: list[str], *arguments: object, status: int = 0) -> str:
        words = [*command, *map(str, arguments)]
        done = subprocess.run(words, env=self.environment, cwd=self.scratch, capture_output=True, text=True)
        require(done.returncode == status, f"{' '.join(words)} gave {done.returncode}:\n{done.stderr}")
        return done.stdout + done.stderr

    def size(self) -> None:
        files = [path for path in self.folder.rglob("*") if path.is_file() and not path.is_symlink()]
        print(f"Size: {sum(path.stat().st_size for path in files) / 1e6:.0f} MB in {len(files):,} files")
        require(self.run(self.command, "--version") == self.run(PACKAGE, "--version"), "the versions differ.")

    def same_samples(self, title: str, *arguments: object, folder: Path = resources.FOLDER) -> None:
        outputs = [self.scratch / f"{title} by the {maker}" for maker in ("bundle", "package")]
        for command, output in zip((self.command, PACKAGE), outputs, strict=True):
            self.run(command, "repair", *arguments, "-o", f"{output}{os.sep}")
        names = sorted(path.name for path in outputs[1].iterdir())
        require(names, "the package wrote nothing.")
        for name in names:
            ours, theirs = (soundfile.read(output / name)[0] for output in outputs)
            require(
                np.array_equal(ours, theirs), f"{title}: the samples of {name} differ from the package's."
            )
            source = soundfile.read(folder / name)[0]
            require(not np.array_equal(ours, source), f"{title}: nothing in {name} was repaired.")
        print(f"Same samples as the package: {title}")

    def repairs(self) -> None:
        speech, marks = resources.demo("speech"), self.scratch / "marks.txt"
        self.same_samples("a batch in helper processes", resources.demo(), speech, "--jobs", 2)
        self.same_samples("detection", speech, "--detect")
        marks.write_text("2.02\t2.58\n")
        self.same_samples("a cough", speech, "--mask", marks)
        voice, rate = soundfile.read(speech)
        noisy = self.scratch / "noisy.wav"
        soundfile.write(noisy, voice + np.random.default_rng(0).normal(0, voice.std() / 4, voice.shape), rate)
        self.same_samples("a background noise", noisy, "--remove", "noise", folder=self.scratch)
        marks.write_text("1.00\t1.01\n")
        for name in METHODS:
            options = ("--method", name, "--iterations", 2, "--paste-offset", 0.5, "--yes")
            arguments = (speech, "--mask", marks, *options)
            if name == "dpai" and not find_spec("torch"):
                said = self.run(self.command, "repair", *arguments, "-o", "out.wav", status=2)
                require("DPAI edition" in said, f"DPAI does not say what to get: {said}")
            elif name not in ("auto", "attenuate"):  # which rightly leave a sound stretch alone
                self.same_samples(name, *arguments)

    def window_stays_up(self) -> None:
        with running(self.window, env=self.environment, cwd=self.scratch) as editor:
            with suppress(subprocess.TimeoutExpired):
                editor.wait(WINDOW_SECONDS)
            require(editor.poll() is None, f"the window ended with status {editor.returncode}.")
        self.log_is_empty()
        print(f"The window stays up for {WINDOW_SECONDS} s, and logs no error")

    def log_is_empty(self) -> None:
        log = (self.scratch / "log" / "spectroedit.log").read_text(encoding="utf-8")
        require(not log, f"the window logged an error:\n{log}")

    @contextmanager
    def desktop(self) -> Iterator[None]:
        """A screen, and a sound device that writes to a file."""
        device = f'{{ type file; slave.pcm {{ type null }}; file "{self.scratch}/heard.raw"; format "raw" }}'
        (self.scratch / "alsa.conf").write_text(f"pcm.!default {device}\n")
        screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp", "-noreset"]
        with running(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            self.environment["DISPLAY"] = f":{server.stdout.readline().strip()}"
            self.environment["ALSA_CONFIG_PATH"] = str(self.scratch / "alsa.conf")
            yield

    @contextmanager
    def editor(self, command: list[str]) -> Iterator[tuple[int, int]]:
        """Yield the editor's process number and its playback helper's, which starts once the demo is open."""
        with running(command, env=self.environment, cwd=self.scratch) as editor:

            def helper() -> int | None:
                require(editor.poll() is None, f"the window ended with status {editor.returncode}.")
                with suppress(OSError):  # a thread or a child has just ended
                    for listing in Path(f"/proc/{editor.pid}/task").glob("*/children"):
                        for child in listing.read_text().split():
                            if b"playback" in Path(f"/proc/{child}/cmdline").read_bytes():
                                return int(child)
                return None

            yield editor.pid, wait_for(helper, "the playback helper")

    def plays_the_demo(self, screenshot: Path | None) -> None:
        xdotool, heard = [shutil.which("xdotool")], self.scratch / "heard.raw"
        demo = soundfile.read(resources.demo(), dtype="float32")[0]
        with self.editor(self.window) as processes:
            window = self.run(xdotool, "search", "--onlyvisible", "--name", resources.demo().name).split()[0]
            self.run(xdotool, "windowfocus", "--sync", window, "sleep", 1, "key", "space")
            wait_for(lambda: heard.exists() and heard.stat().st_size > demo.nbytes, "the whole demo's sound")
            maps = "".join(Path(f"/proc/{process}/maps").read_text() for process in processes)
            self.run(xdotool, "key", "ctrl+a", "F11", "sleep", 3)  # presentation mode loads pyqtgraph
            if screenshot:
                self.run([shutil.which("import")], "-window", "root", screenshot.absolute())
        played = np.trim_zeros(np.fromfile(heard, np.float32))
        require(np.array_equal(played, np.trim_zeros(demo.ravel())), "what was played is not the demo.")
        for name in CARRIED:
            paths = set(re.findall(rf" (/.*/{name}.*)", maps))
            require(
                paths and all(str(self.folder) in path for path in paths), f"{name} is {paths or 'absent'}."
            )
        self.log_is_empty()
        print(f"A real window plays the demo through the bundle's PortAudio: all {demo.size:,} samples exact")

    def start_up(self) -> None:
        """The first round is left out, as it fills the caches."""
        times: dict[str, list[tuple[float, float]]] = {"bundle": [], "package": []}
        for _ in range(1 + START_UPS):
            for name, command in (("bundle", self.window), ("package", PACKAGE)):
                began = time.monotonic()
                with self.editor(command) as (process, _):
                    ticks = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
                    times[name].append(
                        (time.monotonic() - began, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"))
                    )
        for index, clock in enumerate(("by the clock", "of processor time")):
            bundle, package = (
                statistics.median(pair[index] for pair in pairs[1:]) for pairs in times.values()
            )
            print(f"Start-up, {clock}: {bundle:.2f} s, the package {package:.2f} s ({bundle / package:.2f}×)")


def main() -> None:
    usual = Path("dist/SpectroEdit.app" if sys.platform == "darwin" else "dist/SpectroEdit")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bundle", nargs="?", type=Path, default=usual)
    parser.add_argument("--screenshot", metavar="FILE", type=Path, help="of the window; needs ImageMagick")
    options = parser.parse_args()
    require(options.bundle.is_dir(), f"there is no {options.bundle}; run `make bundle`.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        check = Check(options.bundle, Path(scratch).resolve())
        check.size()
        if sys.platform == "linux":
            with check.desktop():
                check.plays_the_demo(options.screenshot)
                check.start_up()
        else:
            check.window_stays_up()
        check.repairs()


if __name__ == "__main__":
    main()
