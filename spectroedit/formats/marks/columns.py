"""Finds where a text file's marks begin, and which column holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from spectroedit.formats.marks.numbers import FREQUENCY_UNITS, TIME_UNITS, looks_numeric, shown
from spectroedit.formats.marks.text import DELIMITERS, LineError, Row, is_comment, split_line
from spectroedit.formats.source import UnreadableError

_OFFSETS = ("offset", "end_offset")  # within one file of a sequence
TIMES = ("start", "end", "duration", *_OFFSETS)
FREQUENCIES = ("low", "high")

_MOST_TITLE_LINES = 50
# Best first, in lower case and without spaces, punctuation or unit.
_NAMES = {
    "start": "start starttime begin begintime onset from tmin in time",
    "end": "end endtime stop stoptime to tmax out offset",
    "duration": "duration length deltatime",
    "low": "low lowfreq lowfrequency freqlow flow fmin minfreq minfrequency lower bottom",
    "high": "high highfreq highfrequency freqhigh fhigh fmax maxfreq maxfrequency upper top",
    "channel": "channel channels ch chan",
    "label": "label annotation name text comment comments note notes description",
    "shape": "shapeid",
    "selection": "selection",
    "view": "view",
    "file": "beginpath beginfile",
    "end_file": "endpath endfile",
    "offset": "fileoffset begfilesamp",
    "end_offset": "endfilesamp",
    "clock": "timeformat",
}
_ROLES = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
_SAMPLES = ("sample", "samples", "frame", "frames")
_UNIT_WORDS = sorted({*TIME_UNITS, *FREQUENCY_UNITS, *_SAMPLES} - {""}, key=len, reverse=True)
_BRACKETED = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")
_CLOCK_UNIT = re.compile(r"(h+:)?m+:s+([.,]\w+)?")


@dataclass(frozen=True)
class Columns:
    delimiter: str
    first_line: int  # the index of the first line that may hold a mark
    places: Mapping[str, int] = field(default_factory=dict)  # by role; empty with no header
    units: Mapping[str, Fraction] = field(default_factory=dict)
    header: tuple[str, ...] = ()

    @property
    def raven(self) -> bool:
        return "selection" in self.places


def find_columns(lines: list[str], rate: int | None) -> Columns:
    """Skip any title, up to a header or to the first line that begins with two times."""
    titles: list[tuple[int, str]] = []
    for index, line in enumerate(lines):
        if not line.strip(' \t;,|"\xa0'):
            continue
        splits = {delimiter: split_line(line, delimiter) for delimiter in DELIMITERS}
        for delimiter, cells in splits.items():
            if columns := _from_header(cells, delimiter, index, rate):
                return _with_units_row(columns, lines, rate)
        for delimiter, cells in splits.items():
            if len(cells) > 1 and all(map(looks_numeric, cells[:2])):
                _require_titles(titles, delimiter)
                return Columns(delimiter, index)
        if not is_comment(line) and not line.lower().startswith("sep="):
            titles.append((index + 1, line))
        if len(titles) > _MOST_TITLE_LINES:
            break
    if titles:
        raise _not_a_mark(*titles[0])
    return Columns("\t", len(lines))


def _require_titles(titles: list[tuple[int, str]], delimiter: str) -> None:
    """With no header, a line that could be a mistyped mark must not pass for a title."""
    for number, line in titles:
        cells = split_line(line, delimiter)
        has_cells = len(cells) > 1 and delimiter != " "
        if has_cells or any(map(looks_numeric, [*cells[:2], *line.split()[:1]])):
            raise _not_a_mark(number, line)


def _not_a_mark(number: int, line: str) -> UnreadableError:
    remedy = "begin each mark with its start and end in seconds, or name those columns in a header"
    return LineError(number, f"{shown(line.strip())} is neither a mark nor a header; {remedy}")


def _from_header(cells: list[str], delimiter: str, index: int, rate: int | None) -> Columns | None:
    if any(map(looks_numeric, cells[:2])) or (delimiter == " " and not all(map(_parse_name, cells))):
        return None
    named = sorted((*found, place) for place, cell in enumerate(cells) if (found := _parse_name(cell)))
    roles = {role for role, *_ in named}
    if "start" not in roles or not roles & {"end", "duration"}:
        return None
    places: dict[str, int] = {}
    units: dict[str, Fraction] = {}
    seen = set()
    for role, rank, unit, place in sorted(
        named, key=lambda entry: (entry[1], entry[2] in _SAMPLES, entry[3])
    ):
        if role in _OFFSETS and unit in _SAMPLES and not rate:
            continue
        if (role, rank, unit) in seen and role != "label":
            raise LineError(index + 1, f"there are two columns called {shown(cells[place])}; remove one")
        seen.add((role, rank, unit))
        if role not in places and not (role == "duration" and "end" in roles):
            places[role] = place
            if role in (*TIMES, *FREQUENCIES):
                units[role] = _unit(role, unit, rate, index + 1)
    return Columns(delimiter, index + 1, places, units, tuple(cells))


def _with_units_row(columns: Columns, lines: list[str], rate: int | None) -> Columns:
    """Take in a row such as "s, s, Hz, Hz" under the header."""
    row = Row(
        columns.first_line + 1,
        split_line("".join(lines[columns.first_line : columns.first_line + 1]), columns.delimiter),
    )
    stated = {role: row.cell(columns.places[role]).lower().strip("()[]-") for role in columns.units}
    if not row.cell(columns.places["start"]) or not all(
        unit in ("", *_UNIT_WORDS) for unit in stated.values()
    ):
        return columns
    units = {role: _unit(role, unit, rate, row.line) for role, unit in stated.items() if unit}
    return replace(columns, first_line=row.line, units={**columns.units, **units})


def _parse_name(cell: str) -> tuple[str, int, str] | None:
    """Return the role, the rank and the unit of a column called, say, "Begin Time (s)" or "start_ms"."""
    bracketed = _BRACKETED.match(cell.lower())
    name, unit = (bracketed[1], bracketed[2].strip()) if bracketed else (cell.lower(), "")
    name = re.sub(r"[\W_]", "", name)
    if name in _ROLES:
        return *_ROLES[name], unit or ("samples" if name.endswith("samp") else "")
    for word in _UNIT_WORDS:
        if name.endswith(word) and name.removesuffix(word) in _ROLES:
            return *_ROLES[name.removesuffix(word)], word
    return None


def _unit(role: str, unit: str, rate: int | None, line: int) -> Fraction:
    known = dict(TIME_UNITS if role in TIMES else FREQUENCY_UNITS)
    if role in TIMES and rate:
        known |= dict.fromkeys(_SAMPLES[:2], Fraction(1, rate))
    if role in TIMES and _CLOCK_UNIT.fullmatch(unit):
        return Fraction(1)
    if unit not in known:
        raise LineError(
            line, f"the {role} is in {shown(unit)}; give it in {'seconds' if role in TIMES else 'hertz'}"
        )
    return known[unit]
