"""Plays in real time while repairs run, and counts what a listener would notice.

    python -m benchmarks.playback [--seconds 20] [--method auto] [--cuts 500]

It starts a PulseAudio server of its own with a null sink, and records that sink (Debian: pulseaudio,
pulseaudio-utils, libasound2-plugins). Each sample played holds its own frame number, so the recording
shows every gap, how late each A/B flip came, and how far the playhead was from the sound. During the
repairs, the main thread also holds the GIL as a window that never stops drawing would.
"""

import argparse
import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.rendering import repair_marks
from spectroedit.model.audio import ArrayAudio, Audio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.time_map import Splice, TimeMap, spliced
from spectroedit.playback.player import Player

RATE = 48_000
COUNTER_SCALE = 2**23  # float32 holds every frame number below this exactly
CUT_FRAMES = 4800
FLIP_SECONDS = 0.5
FRAME_SECONDS = 0.016


@contextmanager
def running(*command: str, **options: object) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def private_sound_server(folder: Path) -> Iterator[None]:
    socket, config = folder / "socket", folder / "alsa.conf"
    config.write_text(f'pcm.!default {{ type pulse; server "unix:{socket}" }}\n')
    os.environ.update(ALSA_CONFIG_PATH=str(config), PULSE_SERVER=f"unix:{socket}")
    os.environ.update(PULSE_COOKIE=str(folder / "cookie"))
    modules = (
        f"--load=module-native-protocol-unix socket={socket} auth-anonymous=1",
        f"--load=module-null-sink sink_name=null rate={RATE} format=float32le",
    )
    alone = ("-n", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--high-priority=no")
    homes = {"PATH": os.environ["PATH"], "HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    with running("pulseaudio", *alone, *modules, env=homes, stderr=subprocess.DEVNULL) as server:
        while not socket.exists():
            if server.poll() is not None:
                sys.exit("PulseAudio did not start.")
            time.sleep(0.05)
        yield


class Listener:
    """Records the sink in a process of its own, and notes how much had been heard at given moments."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def recording(self) -> Iterator[None]:
        options = ("--device=null.monitor", "--format=float32le", f"--rate={RATE}", "--latency-msec=5")
        with self.path.open("wb") as file, running("parec", *options, stdout=file):
            while not self.frames_so_far():
                time.sleep(0.05)
            yield

    def frames_so_far(self) -> int:
        return self.path.stat().st_size // 8

    def heard(self) -> np.ndarray:
        return np.fromfile(self.path, np.float32, 2 * self.frames_so_far()).reshape(-1, 2)


def keep_repairing(method: str, stop: threading.Event, steps: list[int]) -> None:
    music, rate = soundfile.read(str(files("spectroedit.resources") / "demo-music.flac"))
    marks = [Mark(1.896, 1.905), Mark(3, 3.3, 500, 4000), Mark(4.456, 4.504), Mark(7.03, 7.47, 2950, 3350)]
    while not stop.is_set():
        audio = ArrayAudio(music, rate)
        repair_marks(audio, marks, Settings(method=method), lambda _: steps.append(1) or stop.is_set())


def draw_frame() -> None:
    """Hold the GIL for as long as the window may, as a call through PyDLL does."""
    ctypes.PyDLL(None).usleep(round(FRAME_SECONDS * 1e6))
    time.sleep(0.001)


def through_cuts(samples: np.ndarray, count: int) -> Audio:
    """Return `samples` as what is left of a longer recording after `count` cuts."""
    places = np.linspace(0, len(samples), count + 2, dtype=int)[1:-1]
    source = ArrayAudio(np.insert(samples, np.repeat(places, CUT_FRAMES), 0, axis=0), RATE)
    starts = (places + CUT_FRAMES * np.arange(count)).tolist()
    return spliced(source, TimeMap(source, (Splice(start, start + CUT_FRAMES) for start in starts)))


def measure(listener: Listener, seconds: float, method: str | None, cuts: int) -> str:
    counter = np.arange(1, round(seconds * RATE) + 1) / COUNTER_SCALE
    sides = {"A": 0.5, "B": -0.5}
    versions = {name: np.column_stack([counter, np.full_like(counter, side)]) for name, side in sides.items()}
    stop, steps, flips, positions = threading.Event(), [], [], []
    with listener.recording(), closing(Player()) as player, ThreadPoolExecutor(1) as worker:
        player.set_versions({name: through_cuts(samples, cuts) for name, samples in versions.items()})
        player.prepare()
        time.sleep(1)
        player.play(0, len(counter))
        began = listener.frames_so_far()
        repairs = method and worker.submit(keep_repairing, method, stop, steps)  # loading it counts too
        try:
            while player.playing:
                draw_frame() if method else time.sleep(FRAME_SECONDS)
                position = player.position
                positions.append((listener.frames_so_far(), position))
                player.peaks()
                if (len(flips) + 1) * FLIP_SECONDS < position / RATE < seconds - 1:
                    flips.append(listener.frames_so_far())
                    player.select("BA"[(len(flips) - 1) % 2])
            player.poll()
        finally:
            stop.set()
        if repairs:
            repairs.result()
        time.sleep(0.3)

    numbers, side = np.rint(listener.heard()[:, 0] * COUNTER_SCALE), listener.heard()[:, 1]
    sounding = np.flatnonzero(numbers)
    gaps = np.count_nonzero(np.diff(sounding) > 1)
    # Count from the first frame heard: the sink rewinds a few milliseconds for a new stream, unseen by parec.
    lost = len(counter) - numbers[sounding[0]] + 1 - len(np.unique(numbers[sounding]))
    crossings = sounding[np.flatnonzero(np.diff(side[sounding] > 0))]
    delays = (crossings[np.searchsorted(crossings, flips).clip(max=len(crossings) - 1)] - flips) * 1000 / RATE
    errors = [abs(at - numbers[now - 1]) * 1000 / RATE for now, at in positions if numbers[now - 1]]
    wait = (sounding[0] - began) * 1000 / RATE
    cells = (
        player.underruns,
        gaps,
        lost,
        wait,
        np.median(delays),
        delays.max(),
        np.median(errors),
        len(steps),
    )
    return f"{method or 'none':12}" + "".join(f"{cell:13.0f}" for cell in cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=20, help="of each run, from 2 to 170")
    parser.add_argument("--method", action="append", help="may be repeated (default: auto and dpai)")
    parser.add_argument("--cuts", type=int, default=0, help="to play through")
    options = parser.parse_args()
    if not (shutil.which("pulseaudio") and shutil.which("parec")):
        print("Skipped: install pulseaudio, pulseaudio-utils and libasound2-plugins.")
        return
    titles = (
        "underruns",
        "gaps heard",
        "frames lost",
        "start, ms",
        "flip, ms",
        "slowest, ms",
        "playhead, ms",
        "steps run",
    )
    print(f"{'repair':12}" + "".join(f"{title:>13}" for title in titles))
    with tempfile.TemporaryDirectory() as scratch, private_sound_server(Path(scratch)):
        for method in [None, *(options.method or ["auto", "dpai"])]:
            print(
                measure(Listener(Path(scratch) / "heard.raw"), options.seconds, method, options.cuts),
                flush=True,
            )


if __name__ == "__main__":
    main()
