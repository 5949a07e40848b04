"""Keeps the samples of long repairs on disk, as hours of them do not fit in memory."""

import threading
import weakref
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from spectroedit.folders import scratch_file, user_folder
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Patch
from spectroedit.model.errors import SpectroEditError

_IN_MEMORY_BYTES = 8 * 2**20  # so that everyday repairs never need the disk
_LEAST_STORED = 1024  # samples; fewer weigh little beside the objects that describe them


class PatchStore:
    """Any thread may use it. Its file has no name, and goes with its last patch or with the process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._held = self._size = 0  # bytes in memory, and in the file

    def keep(self, patch: Patch) -> Patch:
        """Return an equal patch, whose samples may be on disk."""
        samples = patch.samples
        if not isinstance(samples, np.ndarray) or len(samples) < _LEAST_STORED:
            return patch
        with self._lock:
            if self._held + samples.nbytes <= _IN_MEMORY_BYTES:
                self._held += samples.nbytes
                return patch
            offset = self._size
            try:
                self._append(np.ascontiguousarray(samples).view(np.uint8).data)
            except OSError as error:
                raise _failure("keep the repaired samples in", error) from error
        return replace(patch, samples=StoredSamples(self, offset, len(samples), samples.dtype))

    def take_in(self, patch: Patch) -> None:
        """As `keep`, for a patch that histories and autosaves already know by its identity."""
        patch.samples = self.keep(patch).samples

    def _append(self, content: memoryview) -> None:
        if self._file is None:
            self._file = scratch_file()
            weakref.finalize(self, _close, self._file)
        self._file.seek(self._size)
        self._file.write(content)
        self._file.flush()
        self._size += len(content)

    def read(self, offset: int, size: int) -> bytes:
        """A plain read: the pages of a mapping would count as this process's memory."""
        assert self._file
        try:
            with self._lock:
                self._file.seek(offset)
                return self._file.read(size)
        except OSError as error:
            raise _failure("read the repaired samples back from", error) from error


@dataclass(frozen=True, eq=False)
class StoredSamples:
    _store: PatchStore
    _offset: int
    _length: int
    dtype: np.dtype[Any]

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> Floats:
        start, stop, _ = part.indices(self._length)
        width = self.dtype.itemsize
        content = self._store.read(self._offset + start * width, max(stop - start, 0) * width)
        samples: Floats = np.frombuffer(content, self.dtype)
        return samples


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # flushing to a full disk fails again
        file.close()


def _failure(action: str, error: OSError) -> SpectroEditError:
    return SpectroEditError(
        f"Cannot {action} {user_folder('cache')} ({error.strerror or error}); "
        "free some space there, or set SPECTROEDIT_HOME to a folder on another disk."
    )
