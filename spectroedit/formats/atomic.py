"""Writes that either happen in full or leave the old file whole."""

import errno
import glob
import os
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spectroedit.model.errors import InputError

_NAME_CHARACTERS = 40  # of the target's name in the temporary one, which must fit in 255 bytes too
_TOKEN_BYTES = 4
_ABANDONED_SECONDS = 3600  # a temporary file this old was left by a process that was killed
_READ_ONLY = "it or its folder is read-only, or another program holds it; choose another place"
_NO_FOLDER = "its folder does not exist; create it or choose another"
_CAUSES = {
    errno.ENOSPC: "the disk is full; free some space or choose another disk",
    errno.EDQUOT: "your disk quota is used up; free some space or choose another disk",
    errno.EFBIG: "the file is too large for this disk; choose another disk",
    errno.EACCES: _READ_ONLY,
    errno.EPERM: _READ_ONLY,
    errno.EROFS: "the disk is read-only; choose another place",
    errno.ENOENT: _NO_FOLDER,
    errno.ENOTDIR: _NO_FOLDER,
    errno.ENAMETOOLONG: "the name is too long; choose a shorter one",
}


@contextmanager
def atomic_write(
    path: str | os.PathLike[str], *, when_held: Callable[[], None] | None = None
) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, and put it in that place if the block succeeds.

    A symbolic link is written through, and an existing file keeps its owner and permissions.
    If the system refuses to replace the file, `when_held` may let go of it before a second try.
    """
    target = Path(os.path.realpath(path))
    prefix = f".{target.name[:_NAME_CHARACTERS]}."
    temporary = target.parent / f"{prefix}{os.urandom(_TOKEN_BYTES).hex()}.partial"
    try:
        _require_replaceable(target)
        _remove_abandoned(target.parent, prefix)
        temporary.touch(exist_ok=False)
        _copy_access(target, temporary, stat.S_IRUSR | stat.S_IWUSR)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        _copy_access(target, temporary)
        _replace(temporary, target, when_held)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror or error}; try another place")
        raise InputError(f"Cannot write {path}: {cause}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    _sync_folder(target.parent)


def _replace(temporary: Path, target: Path, when_held: Callable[[], None] | None) -> None:
    try:
        temporary.replace(target)
    except OSError as error:
        if when_held is None or error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY):
            raise
        when_held()
        temporary.replace(target)


def _copy_access(target: Path, temporary: Path, also: int = 0) -> None:
    with suppress(OSError):  # a new file, a disk without permissions, or an owner that only root may set
        status = target.stat()
        temporary.chmod(stat.S_IMODE(status.st_mode) | also)
        if hasattr(os, "chown"):
            os.chown(temporary, -1, status.st_gid)
            os.chown(temporary, status.st_uid, -1)


def _remove_abandoned(folder: Path, prefix: str) -> None:
    with suppress(OSError):
        for leftover in folder.glob(f"{glob.escape(prefix)}{'[0-9a-f]' * 2 * _TOKEN_BYTES}.partial"):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                leftover.unlink()


def _require_replaceable(target: Path) -> None:
    """A rename would swap out a device or a write-protected file without complaint."""
    if not target.exists():
        return
    if not target.is_file():
        raise OSError("it is a folder or a device, not a file")
    if not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "read-only")


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut. Windows cannot open a folder, and does not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
