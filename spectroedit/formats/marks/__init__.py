"""Mark files."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from spectroedit.formats.atomic import atomic_write
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark


@dataclass(frozen=True)
class MarkFormat:
    name: str
    suffix: str


MARK_FORMATS = (MarkFormat("Audacity labels", ".txt"),)


def read_marks(
    path: str | os.PathLike[str], audio: Audio | None = None, *, window: int | None = None
) -> list[Mark]:
    marks: list[Mark] = []
    try:
        for line in filter(str.strip, Path(path).read_text("utf-8-sig").splitlines()):
            first, second, third, *_ = [*line.split("\t"), ""]
            if first == "\\":
                high = math.inf if float(third) < 0 else float(third)
                marks[-1] = replace(marks[-1], low=max(float(second), 0), high=high)
            else:
                marks.append(Mark(float(first), float(second), label=third))
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
    return marks


def write_marks(
    path: str | os.PathLike[str],
    marks: Sequence[Mark],
    audio: Audio | None = None,
    *,
    window: int = 2048,
    per_column: bool | None = None,
) -> list[str]:
    lines = []
    for mark in marks:
        for start, end, low, high in mark.boxes:
            lines.append(f"{start:.6f}\t{end:.6f}\t{mark.label}\n")
            if low > 0 or high < math.inf:
                lines.append(f"\\\t{low:.6f}\t{high if high < math.inf else -1:.6f}\n")
    with atomic_write(path) as temporary:
        temporary.write_text("".join(lines), "utf-8")
    return []
