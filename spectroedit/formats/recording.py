"""Recordings on disk, read a stretch at a time."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np
import soundfile

from spectroedit.model.arrays import Floats
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark

AUDIO_SUFFIXES = (".wav", ".w64", ".aif", ".aiff", ".caf", ".flac", ".mp3", ".ogg", ".opus", ".m4a")


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = soundfile.SoundFile(path)
        self._lock = threading.Lock()
        self.rate: int = self._file.samplerate
        self.frames: int = self._file.frames
        self.channels: int = self._file.channels
        self.subtype: str = self._file.subtype
        self.description = f"{self._file.format}, {self.subtype}, {self.rate / 1000:g} kHz"
        self.lossy = self._file.format in ("MP3", "OGG")
        self.notices: tuple[str, ...] = ()

    def read(self, start: int, stop: int) -> Floats:
        block = np.zeros((stop - start, self.channels))
        first, last = max(start, 0), min(stop, self.frames)
        if first < last:
            with self._lock:
                self._file.seek(first)
                self._file.read(out=block[first - start : last - start])
            block[~np.isfinite(block)] = 0
        return block

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_recording(
    path: str | os.PathLike[str], *, progress: Callable[[float], None] | None = None
) -> Recording:
    try:
        return Recording(Path(path))
    except soundfile.LibsndfileError as error:
        raise InputError(f"Cannot open {path}: {error.error_string}") from error


def find_non_finite(recording: Recording, *, progress: Callable[[float], None] | None = None) -> list[Mark]:
    return []
