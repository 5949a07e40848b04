"""Project files: a recording's place and fingerprint, with all the work done on it."""
# Path's own tests raise on a forbidden or overlong path, where those of os.path say no.
# ruff: noqa: PTH110, PTH113

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.project import schema
from spectroedit.formats.project.fingerprint import (
    Source,
    SourceChangedError,
    SourceMissingError,
    open_matching,
    read_source,
)
from spectroedit.formats.project.reading import HistoryReader
from spectroedit.formats.project.records import (
    FORMAT,
    SIGNATURE,
    DamagedError,
    Fields,
    TornError,
    read_format,
    read_records,
)
from spectroedit.formats.project.writing import ProjectWriter
from spectroedit.formats.recording import Recording
from spectroedit.model.errors import InputError
from spectroedit.model.history import History
from spectroedit.model.limits import MAX_PROJECT_BYTES

__all__ = [
    "PROJECT_SUFFIX",
    "Project",
    "Source",
    "SourceChangedError",
    "SourceMissingError",
    "is_project",
    "load_project",
    "load_source",
    "open_source",
    "save_project",
]

PROJECT_SUFFIX = ".spectroedit"
_LIMIT = f"the limit of {MAX_PROJECT_BYTES / 2**40:g} TiB"


@dataclass(frozen=True)
class Project:
    source: Source
    history: History


def is_project(path: str | os.PathLike[str]) -> bool:
    """Tell by the suffix or, for a file that was renamed, by its first bytes."""
    path = Path(path)
    if path.suffix.lower() == PROJECT_SUFFIX:
        return True
    try:
        if not path.is_file():  # opening a pipe would wait, and eat what it read
            return False
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    except OSError:
        return False


def save_project(path: str | os.PathLike[str], recording: Recording, history: History) -> None:
    entries, position = tuple(history.entries), history.position
    if os.path.exists(path) and os.path.exists(recording.path) and recording.path.samefile(path):
        raise InputError(f"Cannot save the project as {path}: that is its recording; choose another name.")
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        writer = ProjectWriter(file, recording, entries[position].state, temporary.parent)
        writer.commit(entries, position, history.simulated)
        if file.tell() > MAX_PROJECT_BYTES:
            raise InputError(f"Cannot save {path}: it is over {_LIMIT}; export, and go on with the export.")
        writer.finish(file)


def load_project(path: str | os.PathLike[str], *, unfinished: bool = False) -> Project:
    """Read a project. One that is `unfinished` may break off after any whole history, as an autosave can."""
    with _opened(path) as (source, records):
        reader = HistoryReader(source)
        try:
            for record in records:
                reader.take(*record)
        except TornError:
            if not unfinished:
                raise
        except InputError as error:  # from a mark or the settings
            raise DamagedError(f"a value is invalid ({str(error).rstrip('.')})") from error
        if not (reader.complete or unfinished):
            raise DamagedError("it is cut short")
        return Project(source, reader.history())


def load_source(path: str | os.PathLike[str]) -> Source:
    """Read only what a project says about its recording, which is quick."""
    with _opened(path) as (source, _):
        return source


def open_source(
    project: Project,
    *,
    audio_path: str | os.PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
    accept_changed: bool = False,
) -> Recording:
    """Open the project's recording, at `audio_path` or else in the first likely place that has it.

    `accept_changed` also takes a recording whose samples differ, if its rate, length and channels agree.
    """
    source = project.source
    places = [Path(audio_path)] if audio_path else [place for place in source.places if os.path.isfile(place)]
    failures = []
    for place in places:
        try:
            return open_matching(source, place, progress, accept_changed=accept_changed)
        except InputError as failure:
            failures.append(failure)
    if failures:
        raise failures[0]
    raise SourceMissingError(f"The project's recording {source.path} is missing; put it beside the project.")


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[tuple[Source, Iterator[tuple[bytes, bytes]]]]:
    """Yield the source and the records after it, and put whatever goes wrong into words."""

    def refusal(cause: str) -> InputError:
        return InputError(f"Cannot open {path}: {cause}.")

    if not os.path.isfile(path):
        raise refusal("there is no such file; check the path")
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_PROJECT_BYTES:
                raise refusal(f"it is over {_LIMIT} for a project; check that it is the right file")
            number = read_format(file)
            if not number:
                raise refusal("it is not a SpectroEdit project; check that it is the right file")
            if number > FORMAT:
                raise refusal(f"it has format {number}, from a newer SpectroEdit; update SpectroEdit")
            records = read_records(file)
            kind, body = next(records, (b"", b""))
            if kind != schema.SOURCE:
                raise DamagedError("it names no recording")
            yield read_source(Fields(body), Path(os.path.realpath(path)).parent), records
    except DamagedError as error:
        raise refusal(f"it is damaged, as {error}; use a backup") from error
    except OSError as error:
        raise refusal(f"{error.strerror or error}; check the file and its disk") from error
