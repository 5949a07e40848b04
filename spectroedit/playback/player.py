"""Plays one of several versions of a recording, and flips between them without a gap."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio, Audio
from spectroedit.model.monitoring import ALL_CHANNELS, Monitoring
from spectroedit.model.speakers import Speakers, usual_speakers
from spectroedit.playback.devices import PlaybackError
from spectroedit.playback.link import Link
from spectroedit.playback.messages import Cue, Layout, Status, Version, Wish

__all__ = ["PlaybackError", "Player"]

_KEPT_VERSIONS = 8  # the one before a flip plays on until the next has been read
_COAST_SECONDS = 0.1  # how far the playhead moves on without news from the helper
_HELPER_FAILED = "Playback stopped, as the sound device was unplugged or failed; check it, and play again."


class Player:
    """Belongs to one thread. Only `close` waits for the device, and only `poll` raises."""

    def __init__(self) -> None:
        self._versions: dict[str, Audio] = {}
        self._selected = ""
        self._speakers: Speakers = ()
        self._monitoring = ALL_CHANNELS
        self._wish = Wish()
        self._numbers = count()
        self._resting_at = 0
        self._link: Link | None = None
        self._lock = threading.Lock()  # for the rest, which the link's threads use too
        self._recent: dict[Version, Audio] = {}
        self._status = Status(None, False, 0, 0.0)
        self._peaks: Floats = np.zeros(2)
        self._underruns = 0

    def set_versions(
        self, versions: Mapping[str, Audio], speakers: Speakers = (), monitoring: Monitoring = ALL_CHANNELS
    ) -> None:
        """Replace the versions, in mid-play too. Those of another recording stop the playback."""
        self._versions, self._speakers, self._monitoring = dict(versions), speakers, monitoring
        self.select(self._selected)

    def select(self, name: str) -> None:
        """Flip to a version. While there is none of that name, the first one plays."""
        self._selected, before = name, self._wish.version
        audio = self._versions.get(name, next(iter(self._versions.values()), None))
        version = None
        if audio is not None:
            layout = Layout(audio.rate, audio.frames, self._speakers or usual_speakers(audio.channels))
            version = Version(next(self._numbers), layout, self._monitoring)
            if before and audio is self._recent[before] and replace(version, number=before.number) == before:
                return
            with self._lock:
                self._recent = dict([*self._recent.items(), (version, audio)][-_KEPT_VERSIONS:])
        if not (version and before and version.layout == before.layout):
            self.stop()
            self._resting_at = 0
        self._update(version=version)

    def prepare(self) -> None:
        """Start the helper process now, so that the first `play` need not wait for it."""
        if self._link and not self._link.alive:
            self.close()
        with suppress(OSError):  # `poll` reports it after a `play`
            self._link = self._link or Link(self._audio_of, self._take_status)

    def play(self, start: int, stop: int) -> None:
        """Play these frames, in place of whatever is playing."""
        frames = self._wish.version.layout.frames if self._wish.version else 0
        start, stop = max(0, int(start)), min(int(stop), frames)
        if start >= stop:
            self.stop()
            return
        self.prepare()
        self._update(cue=Cue(next(self._numbers), start, stop, start))

    def stop(self) -> None:
        self._resting_at = self.position
        self._update(cue=None)

    def close(self) -> None:
        self.stop()
        if self._link:
            self._link.close()
            self._link = None

    def poll(self) -> None:
        """Raise PlaybackError, once, if playback could not start or had to stop."""
        if self._wish.cue and not self.playing:
            status = self._current_status()
            failure = status.failure if status and not status.playing else _HELPER_FAILED
            self.stop()
            if failure:
                raise PlaybackError(failure)

    @property
    def playing(self) -> bool:
        status = self._current_status()
        return bool(self._wish.cue and self._link and self._link.alive and (not status or status.playing))

    @property
    def position(self) -> int:
        """The frame being heard, or the one at which playback stopped."""
        cue, version, status = self._wish.cue, self._wish.version, self._current_status()
        if not (cue and version):
            return self._resting_at
        if not status or not status.playing or status.position == cue.first:
            return status.position if status else cue.first
        since = min(time.monotonic() - status.taken_at, _COAST_SECONDS)
        frame = status.position + round(since * version.layout.rate)
        return cue.start + (frame - cue.start) % (cue.stop - cue.start) if self.loop else min(frame, cue.stop)

    @property
    def underruns(self) -> int:
        """How often the device has run out of audio."""
        return self._underruns

    def peaks(self) -> Floats:
        """Return each output channel's largest magnitude heard since the last call, before the volume."""
        with self._lock:
            peaks, self._peaks = self._peaks, np.zeros_like(self._peaks)
        return peaks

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
        return self._wish.device

    @device.setter
    def device(self, name: str | None) -> None:
        cue = self._wish.cue
        if cue and self.playing and name != self.device:
            cue = replace(cue, number=next(self._numbers), first=min(self.position, cue.stop - 1))
        self._update(device=name, cue=cue)

    def _update(self, **changes: Any) -> None:
        before, self._wish = self._wish, replace(self._wish, **changes)
        if self._link and self._wish != before:
            self._link.send(self._wish)

    def _current_status(self) -> Status | None:
        status = self._status
        return status if status.cue and status.cue == self._wish.cue else None

    def _take_status(self, status: Status) -> None:
        with self._lock:
            if (peaks := status.peaks) is not None:
                self._peaks = np.maximum(self._peaks, peaks) if len(peaks) == len(self._peaks) else peaks
            self._underruns += status.underruns
            self._status = status

    def _audio_of(self, version: Version) -> Audio:
        """A version too old to be kept is about to be replaced, so a later one or silence will do."""
        with self._lock:
            later = (audio for other, audio in self._recent.items() if other.layout == version.layout)
            audio = self._recent.get(version, next(later, None))
        return audio or ArrayAudio(np.zeros((0, version.layout.channels)), version.layout.rate)
