"""Makes the blocks that the device plays: follows the range and the loop, and fades at every change."""

from dataclasses import dataclass, replace

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.playback.conversion import Conversion
from spectroedit.playback.messages import Cue, Version, Wish
from spectroedit.playback.readahead import ReadAhead, Stretch

CROSSFADE_SECONDS = 0.01
EDGE_SECONDS = 0.002  # the fade where a range cuts into the recording
_AHEAD_SECONDS = 2.0


@dataclass(frozen=True)
class Block:
    samples: Floats  # what the device gets
    unscaled: Floats  # the same before the volume
    cue: Cue
    start: int  # in the device's frames


@dataclass(frozen=True)
class _Voice:
    """A place in a version, in the device's frames."""

    version: Version
    cue: Cue
    start: int
    stop: int
    at: int

    def next(self, frames: int) -> Stretch:
        return Stretch(self.version, self.at, min(self.at + frames, self.stop))


class Mixer:
    def __init__(self, conversion: Conversion, ahead: ReadAhead, rate: int) -> None:
        self._conversion, self._ahead = conversion, ahead
        self._fade, self._edge = round(CROSSFADE_SECONDS * rate), round(EDGE_SECONDS * rate)
        self._reach = round(_AHEAD_SECONDS * rate)
        self._voice: _Voice | None = None  # what is sounding
        self._ended: Cue | None = None
        self._volume = 1.0

    def is_finished(self, wish: Wish) -> bool:
        return self._voice is None and wish.cue in (None, self._ended)

    def next_blocks(self, wish: Wish, frames: int) -> list[Block]:
        """Return about `frames` frames, or as many as have been read. A block ends where a loop does."""
        blocks = []
        while frames > 0 and (block := self._next_block(wish, frames)):
            blocks.append(block)
            frames -= len(block.samples)
        return blocks

    def _next_block(self, wish: Wish, frames: int) -> Block | None:
        """The old version plays on until the new one has been read, so a flip leaves no gap."""
        frames = max(frames, self._fade)
        old, new = self._voice, self._wished_voice(wish)
        self._ahead.want(self._needs(old, new, frames, wish.loop))
        if old and not self._ahead.has(old.next(frames)):
            if new and new.cue == old.cue:
                return None
            old = self._voice = None  # a stop or a seek does not wait for a stalled disk
        if new and not self._ahead.has(new.next(frames)):
            new = old
        sounding = new or old
        if not sounding:
            return None
        if not old:
            self._volume = wish.volume
        samples = self._render(new, frames) if new else np.zeros_like(self._render(sounding, self._fade))
        if old and old is not new:
            samples = self._crossfade(self._render(old, self._fade), samples)
        elif not old and sounding.at != sounding.start:
            samples = self._crossfade(samples[:0], samples)
        self._voice = new and self._advanced(new, len(samples), wish.loop)
        return Block(self._scaled(samples, wish.volume), samples, sounding.cue, sounding.at)

    def _wished_voice(self, wish: Wish) -> _Voice | None:
        voice, cue = self._voice, wish.cue
        if wish.version is None or cue is None or cue == self._ended:
            return None
        if voice and voice.cue == cue:
            return voice if voice.version == wish.version else replace(voice, version=wish.version)
        start, stop, first = map(self._conversion.to_device, (cue.start, cue.stop, cue.first))
        return _Voice(wish.version, cue, start, max(stop, first + 1), first)

    def _needs(self, old: _Voice | None, new: _Voice | None, frames: int, loop: bool) -> list[Stretch]:
        voices = [voice for voice in (new, old) if voice]
        needs = [voice.next(4 * frames) for voice in voices]
        for voice in voices:
            needs.append(voice.next(self._reach))
            if loop and voice.stop - voice.at < self._reach:
                needs.append(replace(voice, at=voice.start).next(self._reach))
        return needs

    def _render(self, voice: _Voice, frames: int) -> Floats:
        stretch = voice.next(frames)
        samples = self._ahead.take(stretch)
        # The recording's own ends are not faded, as damage there has to be heard.
        opens = voice.start if voice.cue.start else -self._edge
        closes = voice.stop if voice.cue.stop < voice.version.layout.frames else voice.stop + self._edge
        if stretch.start >= opens + self._edge and stretch.stop <= closes - self._edge:
            return samples
        places = np.arange(stretch.start, stretch.stop)
        return samples * _ease(np.minimum(places - opens, closes - 1 - places) / self._edge)

    def _crossfade(self, old: Floats, new: Floats) -> Floats:
        """Where the two agree, as A and B mostly do, this leaves the samples exactly as they are."""
        length = min(self._fade, len(new))
        old = np.pad(old[:length], ((0, max(0, length - len(old))), (0, 0)))
        mixed = new.copy()
        mixed[:length] += (old - new[:length]) * _ease(1 - np.arange(length) / length)
        return mixed

    def _advanced(self, voice: _Voice, frames: int, loop: bool) -> _Voice | None:
        if voice.at + frames < voice.stop:
            return replace(voice, at=voice.at + frames)
        if loop:
            return replace(voice, at=voice.start)
        self._ended = voice.cue
        return None

    def _scaled(self, samples: Floats, volume: float) -> Floats:
        before, self._volume = self._volume, volume
        if before != volume:
            return samples * (before + (volume - before) * _ease(np.arange(len(samples)) / len(samples)))
        return samples if volume == 1 else samples * volume


def _ease(share: Floats) -> Floats:
    """Return a column of gains that rise smoothly from 0 to 1 as `share` does."""
    gains: Floats = np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
    return gains.astype(np.float32)[:, None]
