"""Text files as people save them, split into rows of cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from spectroedit.formats.marks.decoding import Notify, decode
from spectroedit.formats.source import UnreadableError
from spectroedit.model.limits import MAX_MARK_ROWS

SPACES = " "  # as a delimiter: any run of them
DELIMITERS = ("\t", ";", ",", "|", SPACES)

_LONGEST_LINE = 2**16
_MOST_LINES_IN_CELL = 20
_NUMBER_CELL = re.compile(r'(?:^|[\t;,|])"?[0-9][0-9.:]*"?(?=$|[\t;,|])')
# Characters that look like their plain forms, as word processors and East Asian keyboards give them.
_LOOKALIKES = str.maketrans(
    "\xa0\u202f\uff0e\uff1a" + "".join(map(chr, range(0xFF10, 0xFF1A))), "  .:0123456789", "\ufeff"
)
_MOST_LINES = 2 * MAX_MARK_ROWS  # room for an empty line after each row
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_NOT_TEXT = "it is not text; choose Audacity labels, a CSV or Raven table, or a .npy or .mat mask"


class LineError(UnreadableError):
    def __init__(self, line: int, problem: object) -> None:
        clause = str(problem).rstrip(".")
        super().__init__(f"line {line}: {clause[:1].lower()}{clause[1:]}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]  # trimmed, with none empty at the end

    def cell(self, index: int | None) -> str:
        return self.cells[index] if index is not None and index < len(self.cells) else ""


def decode_lines(content: bytes, encoding: str | None, notify: Notify) -> list[str]:
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError("it is a workbook or an archive; save the table as CSV")
    text = decode(content, encoding, notify).replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")
    if "\0" in text:
        raise LineError(text.count("\n", 0, text.index("\0")) + 1, _NOT_TEXT)
    if text.count("\n") > _MOST_LINES:
        raise UnreadableError(f"it has over {_MOST_LINES:,} lines, which is the limit; split it")
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > _LONGEST_LINE)
        raise LineError(number, f"it has over {_LONGEST_LINE:,} characters; put one mark on each line")
    return [line if line.isascii() else line.translate(_LOOKALIKES) for line in lines]


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return line.split()
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(
                csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:  # a quotation mark that is just part of a label
            cells = [
                cell.strip().removeprefix('"').removesuffix('"') if _is_quoted(cell) else cell
                for cell in cells
            ]
    return _trimmed(cells)


def _is_quoted(cell: str) -> bool:
    return re.fullmatch(r'\s*"[^"]*"\s*', cell) is not None


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def rows_from(lines: list[str], first: int, delimiter: str) -> Iterator[Row]:
    """Yield the rows from index `first` on, without empty ones and comments."""
    index = first
    while index < len(lines):
        count = _lines_in_row(lines, index, delimiter)
        line = " ".join(lines[index : index + count])
        if not is_comment(line) and (cells := split_line(line, delimiter)):
            yield Row(index + 1, cells)
        index += count


def _lines_in_row(lines: list[str], first: int, delimiter: str) -> int:
    """A quoted cell may go on over several lines, but a stray quotation mark must not swallow marks."""
    line = lines[first]
    if not line.count('"') % 2 or not re.search(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$', line):
        return 1
    for count, following in enumerate(lines[first + 1 : first + _MOST_LINES_IN_CELL], 2):
        if _has_numbers(following.partition('"')[0], at_least=2):
            break
        if following.count('"') % 2:
            return count
    return 1


def is_comment(line: str) -> bool:
    """A spreadsheet's #REF! or a label such as #1 in the first column does not make one."""
    return line.lstrip().startswith(("#", "```")) and not _has_numbers(line, at_least=1)


def _has_numbers(line: str, *, at_least: int) -> bool:
    return len(_NUMBER_CELL.findall(line)) >= at_least


def guard_formula(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula."""
    return f"'{label}" if _FORMULA.match(label) else label


def unguard_formula(label: str) -> str:
    return label[1:] if label.startswith("'") and _FORMULA.match(label) else label
