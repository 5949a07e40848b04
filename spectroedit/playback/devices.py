"""The output devices. This is the only module that touches PortAudio, and it loads it on first use."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from spectroedit.model.arrays import Floats
from spectroedit.model.errors import SpectroEditError
from spectroedit.playback import watchdog

BUFFER_SECONDS = 0.05  # every flip, seek and stop is heard this much later
_CORE_AUDIO_RING_BLOCKS = 4
_COMMON_RATES = (48_000, 44_100)
_NO_DEVICE = "There is no sound output device; connect one."
_NO_PORTAUDIO = "PortAudio is missing; install it (Debian and Ubuntu: libportaudio2) and start again."

_lock = threading.RLock()  # PortAudio's set-up is not thread-safe


class PlaybackError(SpectroEditError):
    """Playback could not start, or had to stop."""


def output_devices() -> list[str]:
    """Return the names of the devices that are connected now."""
    with _lock:
        try:
            _rescan()
            return list(_devices())
        except PlaybackError:
            return []


def silence_reason() -> str | None:
    """Return why nothing can be played, or None."""
    with _lock:
        try:
            return None if _devices() or output_devices() else _NO_DEVICE
        except PlaybackError as error:
            return str(error)


@dataclass(frozen=True)
class Output:
    """A running stream. It is written to, and so has no callback in which to go wrong."""

    stream: Any
    rate: int
    channels: int
    latency: float  # seconds until a frame is heard, if the buffer is full

    def write(self, block: Floats) -> tuple[bool, int]:
        """Return whether the device had run dry, and how many frames it has room for afterwards."""
        with watchdog.allowing(watchdog.WRITE_SECONDS):
            return bool(self.stream.write(block)), int(self.stream.write_available)


@contextmanager
def open_output(name: str | None, rate: int, channels: int) -> Iterator[Output]:
    """Open a device, or what is the default now, as near to this rate and channel count as it allows."""
    stream = None
    try:
        with watchdog.allowing(watchdog.OPEN_SECONDS), _lock:
            stream = _open_as_connected_now(name, rate, channels)
            stream.start()
            rate = round(stream.samplerate)
            output = Output(stream, rate, stream.channels, max(stream.latency, stream.write_available / rate))
        yield output
    except _sounddevice().PortAudioError as error:
        message = f"Playback stopped, as {_title(name)} was unplugged or failed ({error.args[0]})"
        raise PlaybackError(f"{message}; connect it again, or choose another.") from error
    finally:
        if stream is not None:
            with watchdog.allowing(watchdog.WRITE_SECONDS):
                stream.close()


def _open_as_connected_now(name: str | None, rate: int, channels: int) -> Any:
    # ALSA looks a name up as it opens it, "default" included, and is slow to list. Elsewhere an old list
    # would lead to the former default, or to a number that has since gone to another device.
    if _host_api().get("name") == "ALSA":
        with suppress(PlaybackError):
            return _open(name, rate, channels)
    _rescan()
    return _open(name, rate, channels)


def _open(name: str | None, rate: int, channels: int) -> Any:
    sounddevice, devices = _sounddevice(), _devices()
    if not devices:
        raise PlaybackError(_NO_DEVICE)
    if name is not None and name not in devices:
        raise PlaybackError(
            f"Cannot play, as {_title(name)} is not connected; connect it, or choose another."
        )
    default = _host_api().get("default_output_device")
    usual = next((key for key, device in devices.items() if device["index"] == default), next(iter(devices)))
    device = devices[name or usual]
    most = device["max_output_channels"]
    # Mono goes to both speakers, as some devices would play it on the left alone.
    counts = [count for count in (max(channels, 2), 2, 1, most) if count <= most]
    cause = ""
    for count in dict.fromkeys(counts):
        for tried in dict.fromkeys((rate, round(device["default_samplerate"]), *_COMMON_RATES)):
            try:
                block, latency = _buffering(tried)
                return sounddevice.RawOutputStream(
                    tried, block, device["index"], count, "float32", latency, dither_off=True
                )
            except sounddevice.PortAudioError as error:
                cause = error.args[0]
    raise PlaybackError(f"Cannot play on {_title(name)} ({cause}); close what uses it, or choose another.")


def _buffering(rate: int) -> tuple[int | None, float]:
    """Return the block size and the latency to ask for, so that about BUFFER_SECONDS are buffered."""
    if _host_api().get("name") != "Core Audio":
        return None, BUFFER_SECONDS
    # There the latency sizes one block, rounded up, and a ring of four blocks is put in front of that
    # (computeRingBufferSize in PortAudio's pa_mac_core_utilities.c).
    block = 2 ** round(math.log2(BUFFER_SECONDS * rate / (1 + _CORE_AUDIO_RING_BLOCKS)))
    return block, (block - 1) / rate


def _host_api() -> dict[str, Any]:
    sounddevice = _sounddevice()
    with suppress(sounddevice.PortAudioError):
        return dict(sounddevice.query_hostapis(sounddevice.default.hostapi))
    return {}


def _title(name: str | None) -> str:
    return f"the device {name!r}" if name else "the sound device"


def _devices() -> dict[str, Any]:
    """Keep to one host API, as Windows lists every device under each of its four."""
    sounddevice = _sounddevice()
    devices: dict[str, Any] = {}
    with suppress(sounddevice.PortAudioError):
        for device in sounddevice.query_devices():
            if device["max_output_channels"] and device["hostapi"] == sounddevice.default.hostapi:
                twins = sum(other["name"] == device["name"] for other in devices.values())
                devices[f"{device['name']} ({twins + 1})" if twins else device["name"]] = device
    return devices


def _rescan() -> None:
    """PortAudio lists the devices only when it starts. Restarting it closes this process's streams."""
    sounddevice = _sounddevice()
    with suppress(sounddevice.PortAudioError):
        sounddevice._terminate()
    with suppress(sounddevice.PortAudioError):
        sounddevice._initialize()


def _sounddevice() -> Any:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        raise PlaybackError(_NO_PORTAUDIO) from error
    except Exception as error:  # PortAudioError, which cannot be named as the import failed
        raise PlaybackError(
            f"The sound system does not start ({error}); check that it is running."
        ) from error
    return sounddevice
