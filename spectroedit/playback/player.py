"""Plays one of several versions of a recording, and flips between them without a gap."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio
from spectroedit.playback.devices import PlaybackError
from spectroedit.playback.mixer import Cue, Wish
from spectroedit.playback.session import Session

__all__ = ["PlaybackError", "Player"]

_CLOSE_SECONDS = 3.0  # a driver that hangs must not keep the window from closing


class Player:
    """Belongs to one thread. Only `close` waits for the device, and only `poll` raises."""

    def __init__(self) -> None:
        self._versions: dict[str, Audio] = {}
        self._selected = ""
        self._device: str | None = None
        self._wish = Wish()
        self._session: Session | None = None
        self._retired = False  # whether the session has the wrong device or format for what comes next
        self._resting_at = 0
        self._earlier_underruns = 0

    def set_versions(self, versions: Mapping[str, Audio]) -> None:
        """Replace the versions, in mid-play too. Those of another recording stop the playback."""
        self._versions = dict(versions)
        if _layout(self._chosen()) != _layout(self._wish.audio):
            self.stop()
            self._retired, self._resting_at = True, 0
        self._update(audio=self._chosen())

    def select(self, name: str) -> None:
        """Flip to a version. While there is none of that name, the first one plays."""
        self._selected = name
        self._update(audio=self._chosen())

    def play(self, start: int, stop: int) -> None:
        """Play these frames, in place of whatever is playing."""
        frames = self._wish.audio.frames if self._wish.audio else 0
        start, stop = max(0, int(start)), min(int(stop), frames)
        if start < stop:
            self._begin(Cue(start, stop, start))
        else:
            self.stop()

    def stop(self) -> None:
        self._resting_at = self.position
        self._update(cue=None)

    def close(self) -> None:
        self.stop()
        if self._session:
            self._session.join(_CLOSE_SECONDS)

    def poll(self) -> None:
        """Raise PlaybackError, once, if playback could not start or had to stop."""
        if self._session and (failure := self._session.failure):
            self._session.failure = None
            if self._wish.cue:
                self.stop()
                raise failure

    @property
    def playing(self) -> bool:
        return bool(self._wish.cue and self._session and self._session.running)

    @property
    def position(self) -> int:
        """The frame being heard, or the one at which playback stopped."""
        cue, playhead = self._wish.cue, self._session and self._session.playhead
        if cue is None:
            return self._resting_at
        return playhead.position(cue) if playhead else cue.first

    @property
    def underruns(self) -> int:
        """How often the device has run out of audio."""
        return self._earlier_underruns + (self._session.underruns if self._session else 0)

    def peaks(self) -> Floats:
        """Return each output channel's largest magnitude heard since the last call, before the volume."""
        playhead = self._session and self._session.playhead
        return playhead.peaks() if playhead else np.zeros(2)

    @property
    def loop(self) -> bool:
        return self._wish.loop

    @loop.setter
    def loop(self, loop: bool) -> None:
        self._update(loop=loop)

    @property
    def volume(self) -> float:
        """A linear gain."""
        return self._wish.volume

    @volume.setter
    def volume(self, volume: float) -> None:
        self._update(volume=max(0.0, float(volume)))

    @property
    def device(self) -> str | None:
        """One of `output_devices()`, or None for the default. A change in mid-play goes on from there."""
        return self._device

    @device.setter
    def device(self, name: str | None) -> None:
        if name == self._device:
            return
        cue = self._wish.cue if self.playing else None
        self.stop()
        self._device, self._retired = name, True
        if cue:
            self._begin(replace(cue, first=min(self._resting_at, cue.stop - 1)))

    def _chosen(self) -> Audio | None:
        return self._versions.get(self._selected, next(iter(self._versions.values()), None))

    def _begin(self, cue: Cue) -> None:
        if not self._update(cue=cue) and self._wish.audio:
            self._earlier_underruns, self._retired = self.underruns, False
            self._session = Session(self._wish, self._wish.audio, self._device, after=self._session)

    def _update(self, **changes: Any) -> bool:
        """Return whether a running session took the change."""
        self._wish = replace(self._wish, **changes)
        return bool(self._session and not self._retired and self._session.wish(self._wish))


def _layout(audio: Audio | None) -> tuple[int, int, int] | None:
    return (audio.rate, audio.frames, audio.channels) if audio else None
