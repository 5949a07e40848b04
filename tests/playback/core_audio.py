"""Stands in for `sounddevice` on macOS, as PortAudio's sources in src/hostapi/coreaudio describe it.

The computer's devices are the lines of the file that CORE_AUDIO_DEVICES names, the default first. What a
device plays is added to a file of its name beside that one. Time passes only while a write waits.
"""

import math
import os
import threading
from pathlib import Path
from types import SimpleNamespace

FIXED_LATENCY = 60  # frames; a built-in output's own latency and safety offset
default = SimpleNamespace(hostapi=0)
_listed = []


class PortAudioError(Exception):
    pass


def _system():
    return Path(os.environ["CORE_AUDIO_DEVICES"])


def _connected():
    return _system().read_text().splitlines()


def _initialize():
    _listed[:] = _connected()  # gatherDeviceInfo runs only here


def _terminate():
    _listed.clear()


def query_hostapis(index):
    return {"name": "Core Audio", "default_output_device": 0 if _listed else -1}


def query_devices():
    common = {"hostapi": 0, "max_output_channels": 2, "default_samplerate": 48_000.0}
    return [{"name": name, "index": index, **common} for index, name in enumerate(_listed)]


class RawOutputStream:
    def __init__(self, samplerate, blocksize, device, channels, dtype, latency, **options):
        self._name, self.samplerate, self.channels = _listed[device], samplerate, channels
        if self._name not in _connected():
            raise PortAudioError("Internal PortAudio error")
        # CalculateOptimalBufferSize, then computeRingBufferSize.
        frames = max(math.ceil(latency * samplerate) - FIXED_LATENCY, 1)
        self.host_frames = math.ceil(frames / blocksize) * blocksize if blocksize else frames
        self.ring_frames = 2 ** math.ceil(math.log2(max(2 * latency * samplerate, 3 * self.host_frames)))
        self.latency = (FIXED_LATENCY + self.host_frames + self.ring_frames) / samplerate
        self._frame_bytes = 4 * channels
        self._ring = bytes(self.ring_frames * self._frame_bytes)  # resetBlioRingBuffers fills it

    @property
    def write_available(self):
        return self.ring_frames - len(self._ring) // self._frame_bytes

    def start(self):
        pass

    def write(self, block):
        self._ring += block.tobytes()
        while self.write_available < 0:
            if self._name not in _connected():
                threading.Event().wait()  # WriteStream has no timeout
            size = self.host_frames * self._frame_bytes
            with _system().with_name(self._name).open("ab") as heard:
                heard.write(self._ring[:size])
            self._ring = self._ring[size:]
        return False

    def close(self):
        pass


if "CORE_AUDIO_DEVICES" in os.environ:
    _initialize()
