"""Raven tables over a sequence of sound files.

Their times count from the start of the whole sequence. "Begin File" or "Begin Path" names the file in which
a selection begins, and "File Offset" or "Beg File Samp" says where in that file.
"""

import os
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path, PurePath, PureWindowsPath

from spectroedit.formats.marks.decoding import Notify
from spectroedit.formats.marks.numbers import shown
from spectroedit.formats.marks.text import LineError
from spectroedit.formats.source import UnreadableError
from spectroedit.model.marks import Mark

_ROUNDING_SECONDS = 1e-3  # Raven writes an offset with fewer decimals than a time


@dataclass(frozen=True)
class Place:
    """Where a selection lies in the files, as far as the table says."""

    line: int
    file: str
    offset: float | None  # of its start, in seconds
    end_file: str
    end_offset: float | None


def in_recording(
    selections: list[tuple[Mark, Place]], path: Path | None, seconds: float, notify: Notify
) -> list[Mark | None]:
    """Return each selection in the time of the recording at `path`, or None if it is in another file."""
    names = {name for _, place in selections for name in (place.file, place.end_file) if name}
    ours = _our_name(names, path, notify) if names else ""
    if ours is None:
        return [None] * len(selections)
    origin = _origin(selections, ours, is_alone=len(names) <= 1)
    marks: list[Mark | None] = []
    for mark, place in selections:
        start, end = mark.start - origin, mark.end - origin
        if place.file == ours or (not place.file and len(names) <= 1):
            if place.offset is not None and abs(place.offset - mark.start) > _ROUNDING_SECONDS:
                start, end = place.offset, place.offset + (mark.end - mark.start)
            marks.append(replace(mark, start=max(start, 0.0), end=max(end, 0.0)))
        elif not place.file:
            raise LineError(place.line, "it does not say which sound file it is in; fill in its Begin File")
        elif start < 0 and end > _ROUNDING_SECONDS:  # it runs on from an earlier file
            marks.append(replace(mark, start=0.0, end=min(end, seconds)))
        else:
            marks.append(None)
    return marks


def _origin(selections: list[tuple[Mark, Place]], ours: str, *, is_alone: bool) -> float:
    """Return the time in the sequence at which our file begins."""
    origins = [
        time - offset
        for mark, place in selections
        for name, time, offset in (
            (place.file, mark.start, place.offset),
            (place.end_file or None, mark.end, place.end_offset),
        )
        if name == ours and offset is not None
    ]
    if not origins and not is_alone:
        raise UnreadableError(
            "it spans several sound files, and does not say where in this one its selections are; "
            "in Raven, add the measurements File Offset and End File Samp"
        )
    if origins and not ours and max(origins) - min(origins) > 2 * _ROUNDING_SECONDS:
        raise UnreadableError(
            "it spans several sound files, and does not name them; in Raven, add the measurement Begin File"
        )
    return origins[0] if origins and abs(origins[0]) > _ROUNDING_SECONDS else 0.0


def _our_name(names: set[str], path: Path | None, notify: Notify) -> str | None:
    """Return what the table calls the recording, or None if it is not in the table."""
    first = min(names)
    if path is None:
        if len(names) > 1:
            raise UnreadableError("it spans several sound files; open one of those first")
        return first
    likeness = {name: _likeness(PureWindowsPath(name), path.absolute()) for name in names}
    most = max(likeness.values())
    best = sorted(name for name in names if likeness[name] == most)
    if any(most):
        if len(best) > 1:
            raise UnreadableError(
                f"{path.name} could be its {shown(best[0])} or its {shown(best[1])}; "
                "give the recording the name and the folder that it has there"
            )
        return best[0]
    name = PureWindowsPath(first).name
    # The recording may have been renamed, unless the table's file is still beside it.
    if len(names) == 1 and not os.path.lexists(path.parent / name):
        notify(f"it was made for {name}, not {path.name}; check that its marks are in the right places")
        return first
    others = f"{name} and other files" if len(names) > 1 else name
    notify(f"its selections are in {others}, and none is in {path.name}; check the recording's name")
    return None


def _likeness(stated: PurePath, path: PurePath) -> tuple[bool, int, bool]:
    """A recording may have been moved, or converted to another format, since the table was made."""
    if _folded(stated.stem) != _folded(path.stem):
        return False, 0, False
    folders = ([_folded(part) for part in reversed(each.parent.parts)] for each in (stated, path))
    shared = [ours == theirs for ours, theirs in zip(*folders, strict=False)]
    return True, [*shared, False].index(False), _folded(stated.suffix) == _folded(path.suffix)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
