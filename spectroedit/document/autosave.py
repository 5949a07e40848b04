"""Keeps unsaved work on disk, and offers it back after a crash.

Each editor has a folder of its own, with a project file that every change is appended to, and a lock
that the system releases however the editor ends.
"""

import errno
import os
import secrets
import shutil
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from spectroedit.folders import user_folder
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.project import PROJECT_SUFFIX, Project, load_project, load_source
from spectroedit.formats.project.writing import ProjectWriter, patches_of
from spectroedit.formats.recording import Recording
from spectroedit.model.errors import InputError
from spectroedit.model.history import Entry, History, State
from spectroedit.model.limits import MAX_PROJECT_BYTES
from spectroedit.model.settings import Settings

_JOURNAL = f"work{PROJECT_SUFFIX}"
_LOCK = "lock"
_PROJECT_PATH = "project-path"
_SLACK_BYTES = 64 * 2**20  # of forgotten steps, before the journal is written afresh without them
_RETRY_SECONDS = 5.0
_STARTING_SECONDS = 60  # a folder this young may belong to an editor that has yet to lock it

_Snapshot = tuple[tuple[Entry, ...], int, Settings | None]


class Autosave:
    """Whatever was recorded and not discarded is offered back once this is closed, or its process dies."""

    def __init__(self, recording: Recording, project_path: Path | None) -> None:
        self.problem: str | None = None  # why the latest change is not on disk
        self._journal = _Journal(recording, project_path)
        self._changed = threading.Condition()
        self._writing = threading.Lock()
        self._pending: _Snapshot | None = None
        self._closed = False
        self._thread: threading.Thread | None = None

    @property
    def is_written(self) -> bool:
        """Whether something was recorded, and the latest of it is on disk."""
        return self._thread is not None and self._pending is None

    def record(self, history: History) -> None:
        """Note the history as it is now. A thread writes it."""
        with self._changed:
            if self._closed:
                return
            self._pending = tuple(history.entries), history.position, history.simulated
            self._changed.notify()
            if self._thread is None:
                self._thread = threading.Thread(target=self._write_changes, name="autosave", daemon=True)
                self._thread.start()

    def discard(self) -> None:
        """Forget what was recorded, as it is saved or unwanted. A later `record` starts anew."""
        with self._changed:
            self._pending = None
        with self._writing:
            self._journal.delete()
            self.problem = None

    def close(self) -> None:
        """Finish writing. Call it before the recording is closed."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        if self._thread:
            self._thread.join()
        self._journal.release()

    def _write_changes(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._pending or self._closed)
            with self._writing:
                snapshot, last_round = self._pending, self._closed
                if snapshot:
                    self._write(snapshot)
            with self._changed:
                if self._pending is not snapshot:
                    continue
                if last_round:
                    return
                if not self.problem:
                    self._pending = None
                elif not self._closed:
                    self._changed.wait(_RETRY_SECONDS)

    def _write(self, snapshot: _Snapshot) -> None:
        try:
            self._journal.write(*snapshot)
            self.problem = None
        except Exception as error:  # a dead thread would leave the user feeling safe
            cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
            reason = getattr(cause, "strerror", None) or cause
            self.problem = f"Autosave cannot write to {_autosaves()} ({reason}); save the project yourself."


class _Journal:
    def __init__(self, recording: Recording, project_path: Path | None) -> None:
        self._recording, self._project_path = recording, project_path and project_path.absolute()
        self._folder = _autosaves() / secrets.token_hex(8)
        self._lock: BinaryIO | None = None
        self._file: BinaryIO | None = None
        self._writer: ProjectWriter | None = None
        self._rewrite_at = 0
        self._other_bytes = 0  # all but the samples, when it was last written afresh

    def write(self, entries: tuple[Entry, ...], position: int, simulated: Settings | None) -> None:
        if all(entry.state == State() for entry in entries):
            self.delete()
            return
        writer = self._writer
        if writer and self._file and (self._folder / _JOURNAL).exists():
            self._require_room(writer.unwritten_bytes(entries))
            # After a failure the file may end in half a record, so it is only trusted again on success.
            self._writer = None
            writer.commit(entries, position, simulated)
            self._file.flush()
            os.fsync(self._file.fileno())
            self._writer = writer
            if not self._is_worth_rewriting(self._file.tell(), entries):
                return
        self._write_afresh(entries, position, simulated)

    def _is_worth_rewriting(self, size: int, entries: tuple[Entry, ...]) -> bool:
        """Only what is forgotten counts: a long repair makes the journal large, and is still needed."""
        if size < self._rewrite_at:
            return False
        needed = self._other_bytes + _sample_bytes(entries)
        self._rewrite_at = min(2 * needed + _SLACK_BYTES, MAX_PROJECT_BYTES)
        return size >= self._rewrite_at and needed < shutil.disk_usage(self._folder).free

    def _require_room(self, size: int) -> None:
        """Otherwise each new try would write gigabytes, and fill the disk again."""
        if size and size >= shutil.disk_usage(self._folder).free:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def _write_afresh(self, entries: tuple[Entry, ...], position: int, simulated: Settings | None) -> None:
        self._close_file()
        if not (self._lock and (self._folder / _LOCK).exists()):
            self.release()
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = _take_lock(self._folder)
            if self._project_path:
                with atomic_write(self._folder / _PROJECT_PATH) as temporary:
                    temporary.write_bytes(os.fsencode(self._project_path))
        self._require_room(samples := _sample_bytes(entries))
        with atomic_write(self._folder / _JOURNAL) as temporary, temporary.open("wb") as file:
            writer = ProjectWriter(file, self._recording, entries[position].state, None)
            writer.commit(entries, position, simulated)
            if (size := file.tell()) > MAX_PROJECT_BYTES:
                raise InputError("the work is over the size limit of a project")
        self._other_bytes = size - samples
        self._rewrite_at = min(2 * size + _SLACK_BYTES, MAX_PROJECT_BYTES)
        self._file = (self._folder / _JOURNAL).open("ab")
        writer.continue_in(self._file)
        self._writer = writer

    def delete(self) -> None:
        self._close_file()
        with suppress(OSError):  # while still locked, so that no other editor can offer it
            (self._folder / _JOURNAL).unlink()
        self.release()
        shutil.rmtree(self._folder, ignore_errors=True)

    def release(self) -> None:
        self._close_file()
        if self._lock:
            self._lock.close()
            self._lock = None

    def _close_file(self) -> None:
        if self._file:
            with suppress(OSError):  # what is left in its buffer has already failed to be written
                self._file.close()
        self._file = self._writer = None


@dataclass(frozen=True)
class Recovery:
    """The unsaved work of an editor that is gone. It stays on offer until it is discarded."""

    source_path: Path
    project_path: Path | None
    saved_at: datetime
    _folder: Path

    def load(self) -> Project:
        return load_project(self._folder / _JOURNAL, unfinished=True)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def abandoned_work() -> list[Recovery]:
    """Return the work that no running editor has, the newest first."""
    found = []
    with suppress(OSError):
        for folder in _autosaves().iterdir():
            with suppress(OSError, InputError):  # in use, or perhaps from a newer release
                found += _recovery_in(folder)
    return sorted(found, key=lambda recovery: recovery.saved_at, reverse=True)


def _recovery_in(folder: Path) -> list[Recovery]:
    journal, note = folder / _JOURNAL, folder / _PROJECT_PATH
    if not journal.exists():
        if time.time() - folder.stat().st_mtime > _STARTING_SECONDS:
            _take_lock(folder).close()
            shutil.rmtree(folder)
        return []
    _take_lock(folder).close()
    project_path = Path(os.fsdecode(note.read_bytes())) if note.exists() else None
    saved_at = datetime.fromtimestamp(journal.stat().st_mtime).astimezone()
    return [Recovery(load_source(journal).path, project_path, saved_at, folder)]


def _sample_bytes(entries: tuple[Entry, ...]) -> int:
    return sum(patch.nbytes for patch in patches_of(entries))


def _autosaves() -> Path:
    return user_folder("state") / "autosave"


def _take_lock(folder: Path) -> BinaryIO:
    """Return a file that holds the folder's lock until it is closed, or raise OSError."""
    file = (folder / _LOCK).open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise
    return file
