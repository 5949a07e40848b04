"""What the editor and its playback helper say to each other."""

from dataclasses import dataclass

from spectroedit.model.arrays import Floats
from spectroedit.model.monitoring import ALL_CHANNELS, Monitoring
from spectroedit.model.speakers import Speakers


@dataclass(frozen=True)
class Layout:
    rate: int
    frames: int
    speakers: Speakers

    @property
    def channels(self) -> int:
        return len(self.speakers)


@dataclass(frozen=True)
class Version:
    """Stands for audio that only the editor can read."""

    number: int
    layout: Layout
    monitoring: Monitoring = ALL_CHANNELS


@dataclass(frozen=True)
class Cue:
    """One call of `play`, in the recording's frames."""

    number: int
    start: int
    stop: int
    first: int  # where to begin; a loop goes back to `start`


@dataclass(frozen=True)
class Wish:
    """What the user wants to hear."""

    version: Version | None = None
    cue: Cue | None = None  # None asks for silence
    loop: bool = False
    volume: float = 1.0
    device: str | None = None


@dataclass(frozen=True)
class Read:
    version: Version
    start: int
    stop: int


@dataclass(frozen=True)
class Samples:
    """The answer to a `Read`: the frames, or why there are none."""

    frames: Floats | str


@dataclass(frozen=True)
class Status:
    cue: Cue | None  # the latest that was wished for
    playing: bool
    position: int
    taken_at: float  # on the monotonic clock, which all processes share
    peaks: Floats | None = None  # since the last status
    underruns: int = 0  # likewise
    failure: str | None = None
