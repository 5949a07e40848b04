"""Mark files: Audacity labels, CSV tables, Raven selection tables, cell masks, and a recording's cues."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from spectroedit.dsp.stft import Stft
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.cues import cues_in_file, holds_cues
from spectroedit.formats.marks.masks import Mask, mask_file, read_mask
from spectroedit.formats.marks.reading import read_text_marks
from spectroedit.formats.marks.text import LineError, decode_lines
from spectroedit.formats.marks.writing import Written, audacity_labels, csv_table, raven_table
from spectroedit.formats.recording import Recording
from spectroedit.formats.source import UnreadableError, explain, open_regular
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.limits import MAX_MARK_FILE_BYTES, MAX_MARK_ROWS, MAX_MARKS
from spectroedit.model.marks import Mark, channels_of, check_marks
from spectroedit.processors.cell_grid import PAPER_STFT


@dataclass(frozen=True)
class MarkFormat:
    name: str
    suffix: str
    is_mask: bool = False  # needs the recording, and takes `stft` and `per_column`


_AUDACITY = MarkFormat("Audacity labels", ".txt")
_CSV = MarkFormat("CSV table", ".csv")
_RAVEN = MarkFormat("Raven selection table", ".selections.txt")
_NUMPY = MarkFormat("NumPy cell mask", ".npy", is_mask=True)
_MATLAB = MarkFormat("MATLAB cell mask", ".mat", is_mask=True)
MARK_FORMATS = (_AUDACITY, _CSV, _RAVEN, _NUMPY, _MATLAB)

_TOO_LARGE = f"over {MAX_MARK_FILE_BYTES >> 20} MiB, which is the limit for a mark file; split it"
_NEEDS_AUDIO = "a cell mask only has a meaning with its recording; open that first"


def read_marks(
    path: str | os.PathLike[str],
    audio: Audio | None = None,
    *,
    window: int | None = None,
    encoding: str | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> list[Mark]:
    """Return the marks in a file, in its order. Text is recognised by its content, and a mask by its suffix.

    With `audio`, a mark outside it is refused. `window` is the STFT size of a mask, if known.
    `warn` is told of what had to be guessed, such as the code page of a text with no `encoding`.
    """

    def notify(clause: str) -> None:
        warn(f"{Path(path).name}: {clause}.")

    if is_mask(path):
        return read_mask_file(path, audio, window=window).marks
    with _explained(path):
        if holds_cues(Path(path)):
            return _on_recording(cues_in_file(Path(path), encoding, notify), audio)
    with _reading(path) as content:
        audio_path = audio.path if isinstance(audio, Recording) else None
        numbered = read_text_marks(decode_lines(content, encoding, notify), audio, audio_path, notify)
        return [_checked(line, mark, audio) for line, mark in numbered]


def is_mask(path: str | os.PathLike[str]) -> bool:
    kind = _format_of(path)
    return kind is not None and kind.is_mask


def read_mask_file(
    path: str | os.PathLike[str], audio: Audio | None, *, window: int | None = None, usual: Stft = PAPER_STFT
) -> Mask:
    """Return a cell mask's marks with its STFT."""
    with _reading(path) as content:
        return read_mask(content, _required(audio), window, usual, matlab=_format_of(path) is _MATLAB)


@contextmanager
def _reading(path: str | os.PathLike[str]) -> Iterator[bytes]:
    with _explained(path):
        with open_regular(Path(path)) as file:
            if os.fstat(file.fileno()).st_size > MAX_MARK_FILE_BYTES:
                raise UnreadableError(f"it is {_TOO_LARGE}")
            content = file.read()
        yield content


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (OSError, UnreadableError) as error:
        raise InputError(f"Cannot read {path}: {explain(error)}.") from error


def write_marks(
    path: str | os.PathLike[str],
    marks: Sequence[Mark],
    audio: Audio | None = None,
    *,
    stft: Stft = PAPER_STFT,
    per_column: bool | None = None,
) -> list[str]:
    """Write marks in the format that the suffix names, and return what it could not keep.

    A mask is per column if `per_column`; left at None, whenever every mark spans the full band.
    """
    try:
        content, warnings = _content(Path(path), marks, audio, stft, per_column)
        if len(content) > MAX_MARK_FILE_BYTES:
            raise UnreadableError(f"it would be {_TOO_LARGE}")
    except UnreadableError as error:
        raise InputError(f"Cannot write {path}: {error}.") from error
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)
    return warnings


def _format_of(path: str | os.PathLike[str]) -> MarkFormat | None:
    named = [kind for kind in MARK_FORMATS if Path(path).name.lower().endswith(kind.suffix)]
    return max(named, key=lambda kind: len(kind.suffix), default=None)


def _required(audio: Audio | None) -> Audio:
    if audio is None:
        raise UnreadableError(_NEEDS_AUDIO)
    return audio


def _on_recording(marks: list[Mark], audio: Audio | None) -> list[Mark]:
    if audio is not None:
        check_marks(audio, marks)
    return marks


def _checked(line: int, mark: Mark, audio: Audio | None) -> Mark:
    try:
        if audio is not None:
            check_marks(audio, [mark])
    except InputError as error:
        raise LineError(line, error) from error
    return mark


def _content(
    path: Path, marks: Sequence[Mark], audio: Audio | None, stft: Stft, per_column: bool | None
) -> Written:
    kind = _format_of(path)
    if kind is None:
        suffixes = ", ".join(kind.suffix for kind in MARK_FORMATS)
        raise UnreadableError(f"that is not a mark format; end the name in one of {suffixes}")
    if kind.is_mask:
        return mask_file(marks, _required(audio), stft, per_column, path, matlab=kind is _MATLAB)
    # Never write a file that could not be read back.
    repeats = (
        len(channels_of(mark, audio.channels if audio else 1)) if kind is _RAVEN else 1 for mark in marks
    )
    rows = sum(len(mark.boxes) * repeat for mark, repeat in zip(marks, repeats, strict=True))
    if rows >= MAX_MARK_ROWS or (rows if kind is _AUDACITY else len(marks)) > MAX_MARKS:
        raise UnreadableError(f"the marks take {rows:,} rows, more than can be read back; save a project")
    if kind is _RAVEN:
        return raven_table(marks, audio)
    return csv_table(marks) if kind is _CSV else audacity_labels(marks)
