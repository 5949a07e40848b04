"""What every way of opening a file comes to."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from spectroedit.formats.audio.coding import Coding
from spectroedit.formats.code_pages import CodePage
from spectroedit.formats.source import UnreadableError
from spectroedit.model.arrays import Floats
from spectroedit.model.limits import MAX_CHANNELS, MAX_HOURS, MAX_RATE, MIN_RATE

Report = Callable[[float], None]

_BLOCK_SAMPLES = 2**18  # 2 MiB as float64, and about a millisecond of work
NO_SAMPLES = "it holds no samples; choose another file"


class Samples(Protocol):
    """One thread at a time may use it."""

    def read_into(self, out: Floats, start: int) -> None:
        """Fill `out` with frames that lie within the recording, as they are, NaN included."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Tags:
    texts: Mapping[str, str] = field(default_factory=dict)  # by soundfile's names, such as "title"
    guessed: CodePage | None = None  # what some of them were read as, for want of Unicode
    # What the file also holds, such as "ISRC" or "pictures", with the name of its chunk, if it is in one.
    others: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Stream:
    container: str
    codec: str = ""  # where the container does not imply it
    rate: int
    channels: int
    frames: int
    coding: Coding  # one that holds every sample exactly
    samples: Samples
    lossy: bool = False
    channel_mask: int = 0
    tags: Tags = field(default_factory=Tags)
    notices: tuple[str, ...] = ()
    wave_chunks: bytes = b""  # metadata for a WAV of it, where it has no file of its own to copy from


def spans(start: int, stop: int, channels: int) -> Iterator[tuple[int, int]]:
    """Split a stretch of frames into blocks of bounded size."""
    step = block_frames(channels)
    for first in range(start, stop, step):
        yield first, min(first + step, stop)


def block_frames(channels: int) -> int:
    return _BLOCK_SAMPLES // channels


def require_within_limits(rate: int, channels: int, frames: float) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise UnreadableError(f"it has {channels} channels, and the limit is {MAX_CHANNELS}; split it")
    if not MIN_RATE <= rate <= MAX_RATE:
        raise UnreadableError(
            f"its sample rate is {rate:,} Hz, outside {MIN_RATE:,} to {MAX_RATE:,} Hz; resample it"
        )
    if (hours := frames / rate / 3600) > MAX_HOURS:
        raise UnreadableError(f"it lasts {hours:.1f} hours, and the limit is {MAX_HOURS}; split it")


def cut_short(frames: int, rate: int) -> str:
    return f"The file is cut short; the {frames / rate:.3f} s that are there were opened."
