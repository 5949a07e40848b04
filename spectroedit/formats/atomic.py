"""Writes that either happen in full or leave the old file whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spectroedit.model.errors import InputError

_NAME_CHARACTERS = 40  # of the target's name in the temporary one, which must fit in 255 bytes too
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
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, and put it in that place if the block succeeds.

    A symbolic link is written through, and an existing file keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{target.name[:_NAME_CHARACTERS]}.{secrets.token_hex(4)}.partial"
    try:
        _require_replaceable(target)
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):  # a new file, or a disk without permissions
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror or error}; try another place")
        raise InputError(f"Cannot write {path}: {cause}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    _sync_folder(target.parent)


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
