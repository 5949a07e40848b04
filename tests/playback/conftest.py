import os
import sys
import threading
import time

import numpy as np
import pytest

from spectroedit.playback import link
from spectroedit.playback.devices import output_devices
from spectroedit.playback.player import Player
from tests.playback.pacing import PATIENCE_SECONDS, Pacer

FRAME_BYTES = 8
PIPE_BYTES = 4096


def wait_until(done, meanwhile=lambda: time.sleep(0.002)):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not done():
        assert time.monotonic() < deadline, "playback has stalled"
        meanwhile()


class Speaker:
    """A real ALSA device that writes to a pipe, so it plays exactly as fast as the test listens.

    It listens only while the helper has every wish and all the audio that it wants, so what is heard does
    not depend on which process the scheduler favours.
    """

    def __init__(self, path):
        import fcntl  # Windows has none

        os.mkfifo(path)
        self.path = path
        self.definition = f'{{ type file; slave.pcm {{ type null }}; file "{path}"; format "raw" }}'
        self._pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)  # how far the helper can get ahead
        self.pacer = None
        self.waits_for_reads = True
        self.in_use = False
        self._bytes = bytearray()

    def listen_until(self, done):
        wait_until(done, self._take_a_little)

    def _take_a_little(self):
        wait_until(lambda: not (self.pacer.is_reading() and self.waits_for_reads))
        try:
            sound = b"" if self._pipe is None else os.read(self._pipe, PIPE_BYTES)
            self.in_use = bool(sound)
        except BlockingIOError:
            sound, self.in_use = b"", True
        self._bytes += sound
        if not sound:
            time.sleep(0.002)

    def listen(self, frames):
        wanted = len(self._bytes) + FRAME_BYTES * frames
        self.listen_until(lambda: len(self._bytes) >= wanted)

    def listen_to_the_end(self, player):
        """Return all that was played, without the silence around it."""
        self.listen_until(lambda: not player.playing)
        self._take_a_little()
        self.listen_until(lambda: not self.in_use)
        samples = np.frombuffer(bytes(self._bytes), np.float32).reshape(-1, 2)
        sounding = np.flatnonzero(samples.any(axis=1))
        return samples[sounding[0] : sounding[-1] + 1] if len(sounding) else samples[:0]

    def unplug(self):
        if self._pipe is not None:
            os.close(self._pipe)
            self._pipe = None


@pytest.fixture
def connect(tmp_path, monkeypatch):
    """Make these speakers the only sound devices."""
    if sys.platform != "linux":
        pytest.skip("needs ALSA's file device")
    pacer = Pacer()
    monkeypatch.setattr(link, "start_helper", pacer.start_helper)

    def connect(**speakers):
        for speaker in speakers.values():
            speaker.pacer = pacer
        config = tmp_path / f"alsa-{len(speakers)}.conf"
        lines = [f"pcm.!{name} {speaker.definition}" for name, speaker in speakers.items()]
        config.write_text("\n".join(["pcm.unusable { type none }", *lines, ""]))
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(config))
        try:
            import sounddevice  # noqa: F401
        except OSError:
            pytest.skip("needs PortAudio")
        if sorted(output_devices()) != sorted(speakers):
            pytest.skip("PortAudio has sound devices other than the test's")

    return connect


@pytest.fixture
def speaker(tmp_path, connect):
    speaker = Speaker(tmp_path / "speaker")
    connect(default=speaker)
    yield speaker
    speaker.unplug()


@pytest.fixture
def player(speaker):
    player = Player()
    yield player
    player.stop()
    speaker.listen_to_the_end(player)
    player.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("playback")]
