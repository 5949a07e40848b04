"""A file that is held open, so that it stays readable when its name goes to another file."""

import errno
import os
import stat
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from spectroedit.folders import scratch_file
from spectroedit.model.errors import InputError

_COPY_BYTES = 2**20
_END_BYTES = 2**16  # compared at each end to tell a rewritten file from a merely touched one
_CAUSES = {
    errno.ENOENT: "there is no such file; check the name",
    errno.ENOTDIR: "there is no such file; check the name",
    errno.EACCES: "you may not read it, or another program holds it; check its permissions",
}


class UnreadableError(Exception):
    """A cause and its remedy, to which the caller adds the file's name."""


def explain(error: Exception) -> str:
    """Return the cause and the remedy of a failure to read."""
    if isinstance(error, OSError):
        return _CAUSES.get(error.errno or 0, f"{error.strerror or error}; check the disk")
    return str(error)


def open_regular(path: Path) -> IO[bytes]:
    """Open a file for reading. A pipe or a device could keep us waiting for ever."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise UnreadableError("it is a folder or a device; choose a file")
    return path.open("rb")


class SourceFile:
    """Reads by position, from any thread. `path` names it in messages."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path = path
        self._file = file
        self._lock = threading.Lock()
        self._opened = os.fstat(file.fileno())
        self.size = self._opened.st_size
        self._ends = self._read_ends()

    def read(self, offset: int, size: int) -> bytes:
        """Return up to `size` bytes; fewer at the end of the file."""
        size = min(size, self.size - offset)
        if offset < 0 or size <= 0:
            return b""
        with self._lock:
            # It leaves alone the position, which a decoder may share.
            if sys.platform != "win32" and hasattr(os, "pread"):
                return os.pread(self._file.fileno(), size, offset)
            self._file.seek(offset)
            return self._file.read(size)

    def read_exactly(self, offset: int, size: int) -> bytes:
        try:
            content = self.read(offset, size)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {explain(error)}.") from error
        if len(content) < size:
            raise InputError(f"Cannot read {self.path}: another program has shortened it; open it again.")
        return content

    def pieces(self, start: int, stop: int) -> Iterator[bytes]:
        for offset in range(start, stop, _COPY_BYTES):
            yield self.read_exactly(offset, min(_COPY_BYTES, stop - offset))

    def for_decoder(self) -> int | str:
        """Return what one decoder at a time may open; it closes the descriptor itself."""
        if not hasattr(os, "pread"):
            # Windows: libraries do not share our descriptors, but an open file keeps its name.
            return str(self.path)
        descriptor = os.dup(self._file.fileno())
        os.lseek(descriptor, 0, os.SEEK_SET)
        return descriptor

    def is_at(self, path: str | os.PathLike[str]) -> bool:
        try:
            return os.path.samestat(self._opened, Path(path).stat())
        except OSError:
            return False

    def was_touched(self) -> bool:
        return os.fstat(self._file.fileno()).st_mtime_ns != self._opened.st_mtime_ns

    def was_rewritten(self) -> bool:
        """Whether another program has changed the file's length or one of its ends, in place."""
        return os.fstat(self._file.fileno()).st_size != self.size or self._read_ends() != self._ends

    def move_to_scratch(self) -> None:
        """Go on with a private copy, and let go of the file."""
        copy = scratch_file()
        try:
            copy.writelines(self.pieces(0, self.size))
            copy.flush()
        except BaseException:
            copy.close()
            raise
        with self._lock:
            self._file.close()
            self._file, self._opened = copy, os.fstat(copy.fileno())

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def _read_ends(self) -> bytes:
        return self.read(0, _END_BYTES) + self.read(max(0, self.size - _END_BYTES), _END_BYTES)
