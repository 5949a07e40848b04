"""The output devices. This is the only module that touches PortAudio, and it loads it on first use."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from spectroedit.model.arrays import Floats
from spectroedit.model.errors import SpectroEditError
from spectroedit.model.speakers import STEREO, Speakers
from spectroedit.playback import watchdog

BUFFER_SECONDS = 0.05  # every flip, seek and stop is heard this much later
_CORE_AUDIO_RING_BLOCKS = 4
_COMMON_RATES = (48_000, 44_100)
_REAR, _SIDES, _MIDDLE = ("Left rear", "Right rear"), ("Left side", "Right side"), ("Centre", "LFE")
# Quadraphonic, 5.1 and 7.1. ALSA puts the rear before the centre, and the other systems keep to WAV's order.
_WAVE_SURROUND = ((*STEREO, *_REAR), (*STEREO, *_MIDDLE, *_REAR), (*STEREO, *_MIDDLE, *_REAR, *_SIDES))
_ALSA_SURROUND = ((*STEREO, *_REAR), (*STEREO, *_REAR, *_MIDDLE), (*STEREO, *_REAR, *_MIDDLE, *_SIDES))
# They accept any count of channels, whatever speakers there are.
_ALSA_ALIASES = ("default", "sysdefault", "dmix", "pulse", "pipewire", "jack")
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
    speakers: Speakers
    latency: float  # seconds until a frame is heard, if the buffer is full

    @property
    def channels(self) -> int:
        return len(self.speakers)

    def write(self, block: Floats) -> tuple[bool, int]:
        """Return whether the device had run dry, and how many frames it has room for afterwards."""
        with watchdog.allowing(watchdog.WRITE_SECONDS):
            return bool(self.stream.write(block)), int(self.stream.write_available)


@contextmanager
def open_output(name: str | None, rate: int, source: Speakers) -> Iterator[Output]:
    """Open a device, or what is the default now, as near to this rate and these speakers as it allows."""
    stream = None
    try:
        with watchdog.allowing(watchdog.OPEN_SECONDS), _lock:
            stream, speakers = _open_as_connected_now(name, rate, source)
            stream.start()
            rate = round(stream.samplerate)
            output = Output(stream, rate, speakers, max(stream.latency, stream.write_available / rate))
        yield output
    except _sounddevice().PortAudioError as error:
        message = f"Playback stopped, as {_title(name)} was unplugged or failed ({error.args[0]})"
        raise PlaybackError(f"{message}; connect it again, or choose another.") from error
    finally:
        if stream is not None:
            with watchdog.allowing(watchdog.WRITE_SECONDS):
                stream.close()


def _open_as_connected_now(name: str | None, rate: int, source: Speakers) -> tuple[Any, Speakers]:
    # ALSA looks a name up as it opens it, "default" included, and is slow to list. Elsewhere an old list
    # would lead to the former default, or to a number that has since gone to another device.
    if _host_api().get("name") == "ALSA":
        with suppress(PlaybackError):
            return _open(name, rate, source)
    _rescan()
    return _open(name, rate, source)


def _open(name: str | None, rate: int, source: Speakers) -> tuple[Any, Speakers]:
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
    cause = ""
    for speakers in _layouts(name, source, device["max_output_channels"]):
        for tried in dict.fromkeys((rate, round(device["default_samplerate"]), *_COMMON_RATES)):
            try:
                block, latency = _buffering(tried, device)
                stream = sounddevice.RawOutputStream(
                    tried, block, device["index"], len(speakers), "float32", latency, dither_off=True
                )
                return stream, speakers
            except sounddevice.PortAudioError as error:
                cause = error.args[0]
    raise PlaybackError(f"Cannot play on {_title(name)} ({cause}); close what uses it, or choose another.")


def _layouts(name: str | None, source: Speakers, most: int) -> list[Speakers]:
    """Return the speakers to ask for, the best first. Only a device that was chosen gets more than two."""
    surround = _ALSA_SURROUND if _host_api().get("name") == "ALSA" else _WAVE_SURROUND
    is_wanted = name not in (None, *_ALSA_ALIASES) and len(source) > len(STEREO) and any(source)
    best = sorted(surround * is_wanted, key=lambda each: (-len({*each} & {*source}), len(each)))
    # Some devices would play mono on the left alone, and some insist on all their channels.
    layouts = (*best, STEREO, ("Centre",), (*STEREO, *[""] * (most - len(STEREO))))
    return [each for each in dict.fromkeys(layouts) if len(each) <= most]


def _buffering(rate: int, device: dict[str, Any]) -> tuple[int | None, float]:
    """Return the block size and the latency to ask for, so that about BUFFER_SECONDS are buffered."""
    if _host_api().get("name") != "Core Audio":
        # A device may crackle under its own least latency, which is 90 ms with Windows' MME.
        return None, max(BUFFER_SECONDS, device["default_low_output_latency"])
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
