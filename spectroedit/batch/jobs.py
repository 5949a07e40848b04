"""Turns the paths of a command into one job for each recording."""
# Path's own tests raise on a forbidden or overlong path, where those of os.path say no.
# ruff: noqa: PTH112

import glob
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from spectroedit.formats.marks import MARK_FORMATS
from spectroedit.formats.project import PROJECT_SUFFIX
from spectroedit.formats.recording import AUDIO_SUFFIXES
from spectroedit.model.errors import InputError

MARK_SUFFIXES = tuple(dict.fromkeys([*(kind.suffix for kind in MARK_FORMATS), PROJECT_SUFFIX]))
_RAVEN_TABLE = ".table.1.selections.txt"  # what Raven itself appends to a recording's name


@dataclass(frozen=True)
class Job:
    source: Path
    output: Path  # without its suffix if `suffix_open`
    marks: Path | None = None
    suffix_open: bool = False  # the suffix depends on what the source turns out to hold
    problem: str | None = None  # why the job cannot run

    def output_with(self, suffix: str) -> Path:
        has_it = self.output.name == self.source.name and self.source.suffix.lower() == suffix.lower()
        if has_it or not self.suffix_open:
            return self.output
        return self.output.with_name(self.output.name + suffix)


def recordings_in(paths: Sequence[Path], *, recursive: bool, skip: Path) -> dict[Path, Path]:
    """Return each recording that `paths` name or hold, with its name below the folder that held it.

    The search leaves out hidden files and the folder `skip`, so that a run never feeds on earlier output.
    """
    found: dict[Hashable, tuple[Path, Path]] = {}
    for path in (match for given in paths for match in _expand(given)):
        if not os.path.isdir(path):
            found.setdefault(identity(path), (path, Path(path.name)))
            continue
        inside = _audio_files(path, recursive, skip)
        if not inside:
            remedy = "check the path" if recursive else "check the path, or add --recursive"
            raise InputError(f"The folder {path} holds no recordings; {remedy}.")
        for file in inside:
            found.setdefault(identity(file), (file, file.relative_to(path)))
    return dict(found.values())


def _expand(path: Path) -> list[Path]:
    """The shells of Windows leave wildcards to the program."""
    if os.name != "nt" or os.path.lexists(path):
        return [path]
    return [Path(match) for match in sorted(glob.glob(str(path)))] or [path]  # noqa: PTH207


def _audio_files(folder: Path, recursive: bool, skip: Path) -> list[Path]:
    files = []
    for entry in _listing(folder):
        if not os.path.isdir(entry):
            files += [entry] if entry.suffix.lower() in AUDIO_SUFFIXES else []
        elif recursive and not entry.is_symlink() and identity(entry) != identity(skip):
            files += _audio_files(entry, recursive, skip)
    return files


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot list the folder {folder}: {error.strerror}; check the path.") from error


class MarkFinder:
    """Finds the mark file that is named after a recording, in any letter case."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, Path]] = {}

    def find(self, source: Path, folder: Path) -> Path | None:
        if folder not in self._folders:
            entries = _listing(folder) if os.path.isdir(folder) else []
            self._folders[folder] = {entry.name.casefold(): entry for entry in entries}
        files = self._folders[folder]
        for base in (source.name, source.stem):
            names = (base.casefold() + suffix for suffix in (*MARK_SUFFIXES, _RAVEN_TABLE))
            matches = [files[name] for name in names if name in files]
            if len(matches) > 1:
                listed = " and ".join(match.name for match in matches)
                raise InputError(f"{source} has more than one mark file, {listed}; keep one in {folder}.")
            if matches:
                return matches[0]
        return None


def identity(path: Path) -> Hashable:
    """Return what all the names of one file have in common, be they links or in another letter case."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        status = None
    return (status.st_dev, status.st_ino) if status and status.st_ino else os.path.realpath(path)


def identities(paths: Iterable[Path | None]) -> frozenset[Hashable]:
    return frozenset(identity(path) for path in paths if path)


def require_writable(path: Path) -> None:
    """Refuse before the work, and not after it, a path that plainly cannot be written."""
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder; give the name of a file.")
    if not os.path.isdir(path.parent):
        raise InputError(f"Cannot write {path}: its folder does not exist; create it or choose another.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only; choose another place.")
