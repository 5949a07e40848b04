"""Writes marks as text. Numbers keep every digit, so that a mark read back covers the same samples."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from spectroedit.formats.marks.text import guard_formula
from spectroedit.model.audio import Audio
from spectroedit.model.limits import MAX_RATE
from spectroedit.model.marks import Mark, channels_of

Written = tuple[bytes, list[str]]  # a file's content, and warnings

_AUDACITY_DECIMALS = 6
_LONGEST_LABEL = 10_000
_RAVEN_HEADER = (
    *("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)", "Low Freq (Hz)", "High Freq (Hz)"),
    "Annotation",
)


def audacity_labels(marks: Sequence[Mark]) -> Written:
    lines = []
    for mark, _, (start, end, low, high) in _boxes(marks):
        lines.append([_decimal(start), _decimal(end), _tab_cell(_label(mark))])
        if low > 0 or high < math.inf:
            lines.append(["\\", _decimal(low), _decimal(high if high < math.inf else -1)])
    warnings = _label_warnings(marks)
    if count := sum(mark.channels is not None for mark in marks):
        warnings.append(
            f"Audacity labels have no channels, so {_marks(count)} will cover all; CSV keeps them."
        )
    if count := sum(len(mark.boxes) > 1 for mark in marks):
        warnings.append(
            f"Audacity labels are rectangles, so the free shape of {_marks(count)} became many labels."
        )
    return _tabbed(lines), warnings


def csv_table(marks: Sequence[Mark]) -> Written:
    has_shapes = any(len(mark.boxes) > 1 for mark in marks)
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["start", "end", "low", "high", "channel", "label", *["shape_id"] * has_shapes])
    for mark, shape, (start, end, low, high) in _boxes(marks):
        band = _short(low) if low else "", _short(high) if high < math.inf else ""
        channels = "+".join(str(channel + 1) for channel in mark.channels or ())
        label = guard_formula(_label(mark))
        writer.writerow([_short(start), _short(end), *band, channels, label, *[shape] * has_shapes])
    text = table.getvalue()
    # Without a byte-order mark, Excel reads the file in the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace"), _label_warnings(marks)


def raven_table(marks: Sequence[Mark], audio: Audio | None) -> Written:
    has_shapes = any(len(mark.boxes) > 1 for mark in marks)
    top = (audio.rate if audio else MAX_RATE) / 2
    lines = [[*_RAVEN_HEADER, *["Shape ID"] * has_shapes]]
    for number, (mark, shape, (start, end, low, high)) in enumerate(_boxes(marks), 1):
        bounds = [_short(bound) for bound in (start, end, low, max(low, min(high, top)))]
        label = _tab_cell(guard_formula(_label(mark)))
        for channel in channels_of(mark, audio.channels if audio else 1):
            lines.append(
                [str(number), "Spectrogram 1", str(channel + 1), *bounds, label, *[shape] * has_shapes]
            )
    warnings = _label_warnings(marks)
    if audio is None and (count := sum(mark.channels is None for mark in marks)):
        warnings.append(f"Raven needs a channel, so {_marks(count)} on all channels went on channel 1.")
    if has_shapes:
        warnings.append("Raven shows a free shape as many rectangles; SpectroEdit reads it back as one.")
    return _tabbed(lines), warnings


def _boxes(marks: Sequence[Mark]) -> Iterator[tuple[Mark, str, list[float]]]:
    """Yield each box with its mark and, for a free shape, the number that ties its boxes together."""
    for number, mark in enumerate(marks, 1):
        boxes = mark.boxes.tolist()
        for box in boxes:
            yield mark, str(number) if len(boxes) > 1 else "", box


def _label(mark: Mark) -> str:
    return re.sub(r"[\0-\x1f\ufeff]+", " ", mark.label[:_LONGEST_LABEL]).strip()


def _label_warnings(marks: Sequence[Mark]) -> list[str]:
    count = sum(_label(mark) != mark.label.strip() for mark in marks)
    return [f"The label of {_marks(count)} was cut down to one line of plain text."] if count else []


def _tab_cell(label: str) -> str:
    """Quote only a label that would otherwise lose its own quotation marks."""
    return '"{}"'.format(label.replace('"', '""')) if label.startswith('"') else label


def _tabbed(lines: list[list[str]]) -> bytes:
    return "".join("\t".join(line) + "\n" for line in lines).encode(errors="replace")


def _decimal(value: float) -> str:
    whole, _, fraction = _short(value).partition(".")
    return f"{whole}.{fraction.ljust(_AUDACITY_DECIMALS, '0')}"


def _short(value: float) -> str:
    return np.format_float_positional(float(value), trim="-")


def _marks(count: int) -> str:
    return "1 mark" if count == 1 else f"{count:,} marks"
