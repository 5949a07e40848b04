"""Fetches and converts audio ahead of the playhead, so that a slow disk never holds up the device."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectroedit.model.arrays import Floats
from spectroedit.playback.conversion import Conversion
from spectroedit.playback.messages import Version

# Each fetch waits for the editor's GIL several times, so few long ones keep up best.
_CHUNK_SECONDS = 0.5

Fetch = Callable[[Version, int, int], Floats]
_Key = tuple[Version, int]  # with the chunk's first frame


@dataclass(frozen=True)
class Stretch:
    """Some of one version, in the device's frames."""

    version: Version
    start: int
    stop: int


class ReadAhead:
    """Holds the stretches that were last asked for. Its user holds `changed`, and may wait on it."""

    def __init__(self, fetch: Fetch, conversion: Conversion, rate: int, changed: threading.Condition) -> None:
        self._fetch, self._conversion, self._changed = fetch, conversion, changed
        self._length = round(_CHUNK_SECONDS * rate)
        self._wanted: list[_Key] = []
        self._chunks: dict[_Key, Floats | Exception] = {}
        self._closed = False
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def want(self, stretches: Sequence[Stretch]) -> None:
        """Read these, the first ones first, and forget the rest."""
        wanted = [key for stretch in stretches for key in self._keys(stretch)]
        if wanted != self._wanted:
            self._wanted = wanted
            self._chunks = {key: self._chunks[key] for key in wanted if key in self._chunks}
            self._changed.notify_all()

    def has(self, stretch: Stretch) -> bool:
        return all(key in self._chunks for key in self._keys(stretch))

    def take(self, stretch: Stretch) -> Floats:
        """Return a stretch that it `has`, or raise what reading it raised."""
        parts = []
        for key in self._keys(stretch):
            chunk, first = self._chunks[key], key[1]
            if isinstance(chunk, Exception):
                raise chunk
            parts.append(chunk[max(stretch.start - first, 0) : stretch.stop - first])
        return np.concatenate(parts)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()

    def _keys(self, stretch: Stretch) -> list[_Key]:
        firsts = range(stretch.start // self._length * self._length, stretch.stop, self._length)
        return [(stretch.version, first) for first in firsts]

    def _read(self) -> None:
        while key := self._next():
            version, first = key
            chunk: Floats | Exception
            try:
                chunk = self._conversion.read(
                    partial(self._fetch, version), first, first + self._length, version.monitoring
                )
            except Exception as failure:
                chunk = failure
            with self._changed:
                self._chunks[key] = chunk
                self._changed.notify_all()

    def _next(self) -> _Key | None:
        with self._changed:
            while not self._closed:
                if missing := [key for key in self._wanted if key not in self._chunks]:
                    return missing[0]
                self._changed.wait()
        return None
