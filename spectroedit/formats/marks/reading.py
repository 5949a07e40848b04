"""Reads Audacity labels, CSV tables and Raven selection tables, which differ only in their columns."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path, PureWindowsPath

import numpy as np

from spectroedit.formats.marks.columns import FREQUENCIES, TIMES, Columns, find_columns
from spectroedit.formats.marks.decoding import Notify
from spectroedit.formats.marks.numbers import Numbers, is_open_bound, looks_numeric, parse_channels, shown
from spectroedit.formats.marks.sequences import Place, in_recording
from spectroedit.formats.marks.text import LineError, Row, rows_from, unguard_formula
from spectroedit.formats.source import UnreadableError
from spectroedit.model.audio import Audio, duration
from spectroedit.model.limits import MAX_MARK_ROWS, MAX_MARKS, MAX_RATE
from spectroedit.model.marks import Mark, shaped

Record = dict[str, str]  # a row's cells by role

_BAND_LINE = "\\"  # Audacity: the frequencies of the label above
_PLAIN_ORDER = ("start", "end", "low", "high", "channel", "label")
_ONE = Fraction(1)
TOO_MANY_MARKS = f"it has over {MAX_MARKS:,} marks, which is the limit; split it"


def read_text_marks(
    lines: list[str], audio: Audio | None, audio_path: Path | None, notify: Notify
) -> list[tuple[int, Mark]]:
    """Return each mark with the number of its line."""
    columns = find_columns(lines, audio.rate if audio else None)
    records = _records(lines, columns)
    cells = (record.get(role, "") for _, record in records for role in (*TIMES, *FREQUENCIES))
    numbers = Numbers(cells, columns.delimiter)
    rows, selections = [], []
    for line, record in records:
        try:
            rows.append((line, record, mark := _mark(record, columns, numbers)))
            if "file" in record or "offset" in record:
                selections.append((mark, _place(line, record, columns, numbers)))
        except ValueError as error:
            raise LineError(line, error) from error
    if selections:
        marks = in_recording(selections, audio_path, duration(audio) if audio else math.inf, notify)
        rows = [(line, record, ours) for (line, record, _), ours in zip(rows, marks, strict=True) if ours]
    if columns.raven:
        rows = _selections(rows, audio)
    return _join_shapes(rows)


def _records(lines: list[str], columns: Columns) -> list[tuple[int, Record]]:
    records: list[tuple[int, Record]] = []
    identities = set()
    for row in rows_from(lines, columns.first_line, columns.delimiter):
        if row.cells[0] == _BAND_LINE:
            if not records or records[-1][1].get("high") or len(row.cells) != 3:
                raise LineError(row.line, "a \\ line needs a low and a high frequency, and a label above it")
            records[-1][1].update(low=row.cells[1], high=row.cells[2])
        elif tuple(row.cells) != columns.header:  # files joined end to end repeat it
            record = _by_header(row, columns) if columns.header else _by_position(row, columns.delimiter)
            records.append((row.line, record))
            identities.add(record.get("shape") or record.get("selection") or row.line)
        if len(identities) > MAX_MARKS:
            raise UnreadableError(TOO_MANY_MARKS)
        if len(records) > MAX_MARK_ROWS:
            raise UnreadableError(f"it has over {MAX_MARK_ROWS:,} rows, which is the limit; split it")
    return records


def _by_header(row: Row, columns: Columns) -> Record:
    if len(row.cells) > len(columns.header):
        raise LineError(
            row.line,
            f"it has {len(row.cells)} cells, but the header has {len(columns.header)}; "
            f"name every column, and quote any number or label that holds {columns.delimiter!r}",
        )
    record = {role: row.cell(place) for role, place in columns.places.items()}
    record["label"] = unguard_formula(record.get("label", ""))
    return record


def _by_position(row: Row, delimiter: str) -> Record:
    cells = row.cells
    if delimiter == "," and len(cells) > 3 and all(re.fullmatch(r"\d+", cell) for cell in cells[:4]):
        raise LineError(row.line, "its commas could be decimal signs; add a header, or write decimal points")
    has_band = len(cells) > 3 and all(looks_numeric(cell) or is_open_bound(cell) for cell in cells[2:4])
    # In labels typed with spaces, what follows the times is the label even if it is numbers.
    count = 4 if has_band and delimiter != " " else 2
    if count == 4 and len(cells) > 4 and (len(cells) > 5 or looks_numeric(cells[4])):
        count = 5
    record = dict(zip(_PLAIN_ORDER[:count], cells, strict=False))
    record["label"] = (", " if delimiter == "," else " ").join(filter(None, cells[count:]))
    return record


def _mark(record: Record, columns: Columns, numbers: Numbers) -> Mark:
    if record.get("clock", "decimal").lower() != "decimal":
        raise ValueError(f"its times are in the format {shown(record['clock'])}; export them as decimal")
    start = numbers.seconds(record["start"], columns.units.get("start", _ONE))
    if "duration" in record:
        end = start + numbers.seconds(record["duration"], columns.units["duration"])
    else:
        end = numbers.seconds(record.get("end", ""), columns.units.get("end", _ONE))
    low, high = (numbers.hertz(record.get(role, ""), columns.units.get(role, _ONE)) for role in FREQUENCIES)
    channels = parse_channels(record.get("channel", ""))
    return Mark(
        start, end, low or 0.0, math.inf if high is None else high, channels=channels, label=record["label"]
    )


def _place(line: int, record: Record, columns: Columns, numbers: Numbers) -> Place:
    offset, end_offset = (
        numbers.seconds(record[role], columns.units[role]) if record.get(role) else None
        for role in ("offset", "end_offset")
    )
    file, end_file = (PureWindowsPath(record.get(role, "")) for role in ("file", "end_file"))
    # One of the two columns may hold paths, and the other bare names.
    if end_file.name and 1 in (len(file.parts), len(end_file.parts)):
        end_file = file.parent / end_file.name
    return Place(line, file.name and str(file), offset, end_file.name and str(end_file), end_offset)


def _selections(rows: list[tuple[int, Record, Mark]], audio: Audio | None) -> list[tuple[int, Record, Mark]]:
    """Raven repeats a selection for each view and channel, and has no open bound and no "all channels"."""
    for line, record, _ in rows:
        if record["selection"] and not looks_numeric(record["selection"]):
            raise LineError(line, f"{shown(record['selection'])} is not a selection's number; remove the row")
    # A waveform has no frequency axis, so its row counts only where there is no other.
    drawn = {_selection(record, mark) for _, record, mark in rows if not _in_waveform(record)}
    top = (audio.rate if audio else MAX_RATE) // 2
    joined: dict[object, tuple[int, Record, Mark]] = {}
    for line, record, mark in rows:
        if _in_waveform(record) and _selection(record, mark) in drawn:
            continue
        key = record["selection"] or line, mark.start, mark.end, mark.low, mark.high
        first_line, _, first = joined.get(key, (line, record, mark))
        channels = first.channels and mark.channels and (*first.channels, *mark.channels)
        joined[key] = (
            first_line,
            record,
            replace(first, channels=channels, high=math.inf if mark.high >= top else mark.high),
        )
    every = tuple(range(audio.channels)) if audio else None
    return [
        (line, record, replace(mark, channels=None) if mark.channels == every else mark)
        for line, record, mark in joined.values()
    ]


def _selection(record: Record, mark: Mark) -> tuple[object, ...]:
    return record["selection"], mark.start, mark.end, mark.channels


def _in_waveform(record: Record) -> bool:
    return record.get("view", "").lower().startswith("waveform")


def _join_shapes(rows: list[tuple[int, Record, Mark]]) -> list[tuple[int, Mark]]:
    parts: dict[object, tuple[int, list[Mark]]] = {}
    for line, record, mark in rows:
        key = (record["shape"], mark.channels, mark.label) if record.get("shape") else line
        parts.setdefault(key, (line, []))[1].append(mark)
    return [(line, _as_one(marks)) for line, marks in parts.values()]


def _as_one(marks: list[Mark]) -> Mark:
    if len(marks) == 1:
        return marks[0]
    return shaped(np.array([(mark.start, mark.end, mark.low, mark.high) for mark in marks]), marks[0])
