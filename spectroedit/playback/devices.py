"""The output devices. This is the only module that touches PortAudio, and it loads it on first use."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from spectroedit.model.arrays import Floats
from spectroedit.model.errors import SpectroEditError

BUFFER_SECONDS = 0.05  # every flip, seek and stop is heard this much later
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
    capacity: int  # frames
    delay: float  # seconds from leaving the buffer to being heard

    def write(self, block: Floats) -> tuple[bool, int]:
        """Return whether the device had run dry, and how many frames it has room for afterwards."""
        return bool(self.stream.write(block)), int(self.stream.write_available)


@contextmanager
def open_output(name: str | None, rate: int, channels: int) -> Iterator[Output]:
    """Open a device, or the default one, as near to this rate and channel count as it allows."""
    with _lock:
        try:
            stream = _open(name, rate, channels)
        except PlaybackError:
            _rescan()  # it may have been plugged in since
            stream = _open(name, rate, channels)
    try:
        stream.start()
        rate = round(stream.samplerate)
        capacity = max(int(stream.write_available), 1)
        yield Output(stream, rate, stream.channels, capacity, max(0.0, stream.latency - capacity / rate))
    except _sounddevice().PortAudioError as error:
        message = f"Playback stopped, as {_title(name)} was unplugged or failed ({error.args[0]})"
        raise PlaybackError(f"{message}; connect it again, or choose another.") from error
    finally:
        stream.close()


def _open(name: str | None, rate: int, channels: int) -> Any:
    sounddevice, devices = _sounddevice(), _devices()
    if not devices:
        raise PlaybackError(_NO_DEVICE)
    if name is not None and name not in devices:
        raise PlaybackError(
            f"Cannot play, as {_title(name)} is not connected; connect it, or choose another."
        )
    default = sounddevice.query_hostapis(sounddevice.default.hostapi)["default_output_device"]
    usual = next((key for key, device in devices.items() if device["index"] == default), next(iter(devices)))
    device = devices[name or usual]
    most = device["max_output_channels"]
    # Mono goes to both speakers, as some devices would play it on the left alone.
    counts = [count for count in (max(channels, 2), 2, 1, most) if count <= most]
    cause = ""
    for count in dict.fromkeys(counts):
        for tried in dict.fromkeys((rate, round(device["default_samplerate"]), *_COMMON_RATES)):
            try:
                return sounddevice.RawOutputStream(
                    tried, None, device["index"], count, "float32", BUFFER_SECONDS, dither_off=True
                )
            except sounddevice.PortAudioError as error:
                cause = error.args[0]
    raise PlaybackError(f"Cannot play on {_title(name)} ({cause}); close what uses it, or choose another.")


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
