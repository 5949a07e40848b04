"""Reads and converts audio ahead of the playhead, so that a slow disk never holds up the device."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio
from spectroedit.playback.conversion import Conversion

_CHUNK_FRAMES = 2**14


@dataclass(frozen=True)
class Stretch:
    """Some of one version, in the device's frames."""

    audio: Audio
    start: int
    stop: int

    def chunks(self) -> Iterator[tuple[int, int]]:
        indices = range(self.start // _CHUNK_FRAMES, (self.stop - 1) // _CHUNK_FRAMES + 1)
        return ((id(self.audio), index) for index in indices)


class ReadAhead:
    """Holds the stretches that were last asked for. Both threads wait on `changed`."""

    def __init__(self, conversion: Conversion, changed: threading.Condition) -> None:
        self._conversion, self._changed = conversion, changed
        self._wanted: dict[tuple[int, int], Audio] = {}
        # A chunk keeps its audio alive, so that no other version can take over the id in its key.
        self._chunks: dict[tuple[int, int], tuple[Audio, Floats | Exception]] = {}
        self._closed = False
        self._thread = threading.Thread(target=self._read, name="playback-reader", daemon=True)
        self._thread.start()

    def want(self, stretches: Sequence[Stretch]) -> None:
        """Read these, the first ones first, and forget the rest."""
        wanted = {key: stretch.audio for stretch in stretches for key in stretch.chunks()}
        with self._changed:
            if list(wanted) != list(self._wanted):
                self._wanted = wanted
                self._chunks = {key: chunk for key, chunk in self._chunks.items() if key in wanted}
                self._changed.notify_all()

    def has(self, stretch: Stretch) -> bool:
        return all(key in self._chunks for key in stretch.chunks())

    def take(self, stretch: Stretch) -> Floats:
        """Return a stretch that it `has`, not to be changed, or raise what reading it raised."""
        parts = []
        for key in stretch.chunks():
            chunk, offset = self._chunks[key][1], key[1] * _CHUNK_FRAMES
            if isinstance(chunk, Exception):
                raise chunk
            parts.append(chunk[max(stretch.start - offset, 0) : stretch.stop - offset])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()

    def _read(self) -> None:
        while key_and_audio := self._next():
            key, audio = key_and_audio
            chunk: Floats | Exception
            try:
                chunk = self._conversion.read(audio, key[1] * _CHUNK_FRAMES, (key[1] + 1) * _CHUNK_FRAMES)
            except Exception as failure:
                chunk = failure
            with self._changed:
                self._chunks[key] = audio, chunk
                self._changed.notify_all()

    def _next(self) -> tuple[tuple[int, int], Audio] | None:
        with self._changed:
            while not self._closed:
                for key, audio in self._wanted.items():
                    if key not in self._chunks:
                        return key, audio
                self._changed.wait()
        return None
