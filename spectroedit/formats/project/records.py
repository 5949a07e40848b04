"""The container of a project: a signature, a format number, and records with checksums."""

import json
import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, TypeVar

# As in PNG, the high bit and the line ends show up a transfer that took the file for text.
SIGNATURE = b"\x89SpectroEdit\r\n\x1a\n"
FORMAT = 3
MAX_JSON_BYTES = 16 * 2**20

_FORMAT_NUMBER = struct.Struct("<I")
_HEAD = struct.Struct("<4sI")
_CHECKSUM = struct.Struct("<I")
_LARGEST_INTEGER = 2**53  # what every JSON reader holds exactly

_T = TypeVar("_T")


class DamagedError(ValueError):
    """The bytes break the format. The message completes "it is damaged, as ..."."""


class TornError(DamagedError):
    """A record is cut short or fails its checksum, as the last one may after a kill."""


class RecordWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def begin(self, number: int = FORMAT) -> None:
        self._file.write(SIGNATURE + _FORMAT_NUMBER.pack(number))

    def write(self, kind: bytes, *parts: bytes | memoryview) -> None:
        head = _HEAD.pack(kind, sum(map(len, parts)))
        checksum = 0
        for part in (head, *parts):
            self._file.write(part)
            checksum = zlib.crc32(part, checksum)
        self._file.write(_CHECKSUM.pack(checksum))

    def write_json(self, kind: bytes, fields: dict[str, Any]) -> None:
        # Escaping all but ASCII also carries the file names that are not valid Unicode.
        text = json.dumps(fields, separators=(",", ":"), allow_nan=False, default=lambda value: value.item())
        if len(text) > MAX_JSON_BYTES:  # it could not be read back
            raise OSError(f"a label or note is over {MAX_JSON_BYTES >> 20} MiB long")
        self.write(kind, text.encode("ascii"))


def read_format(file: BinaryIO) -> int | None:
    """Return the format number, or None if the file is no project."""
    if file.read(len(SIGNATURE)) != SIGNATURE:
        return None
    return int(_FORMAT_NUMBER.unpack(_read(file, _FORMAT_NUMBER.size))[0])


def read_records(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    size = os.fstat(file.fileno()).st_size
    while (offset := file.tell()) < size:
        head = _read(file, _HEAD.size)
        kind, length = _HEAD.unpack(head)
        if length > size - offset:
            raise TornError("it is cut short")
        body = _read(file, length)
        if _CHECKSUM.unpack(_read(file, _CHECKSUM.size))[0] != zlib.crc32(body, zlib.crc32(head)):
            raise TornError(f"the record at byte {offset:,} fails its checksum")
        yield kind, body


def _read(file: BinaryIO, length: int) -> bytes:
    content = file.read(length)
    if len(content) < length:
        raise TornError("it is cut short")
    return content


class Fields:
    """A JSON record, whose values are checked as they are taken."""

    def __init__(self, body: bytes | dict[str, Any]) -> None:
        try:
            values = (
                body if isinstance(body, dict) else json.loads(body) if len(body) <= MAX_JSON_BYTES else None
            )
        except (ValueError, RecursionError):
            values = None
        if not isinstance(values, dict):
            raise DamagedError("a record is no JSON object of a sensible size")
        self._values = values

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def get(self, name: str, kind: type[_T], *, signed: bool = False) -> _T:
        return checked(self._values.get(name), kind, name, signed=signed)

    def optional(self, name: str, kind: type[_T], *, signed: bool = False) -> _T | None:
        return None if self._values.get(name) is None else self.get(name, kind, signed=signed)

    def integers(self, name: str) -> list[int]:
        return [checked(value, int, name) for value in self.get(name, list)]

    def objects(self, name: str) -> list["Fields"]:
        """A list that is absent counts as empty."""
        return [Fields(checked(each, dict, name)) for each in self.optional(name, list) or []]

    def rows(self, name: str, width: int) -> list[list[int]]:
        rows = [
            [checked(value, int, name) for value in checked(row, list, name)] for row in self.get(name, list)
        ]
        if any(len(row) != width for row in rows):
            raise DamagedError(f"a row of {name!r} does not have {width} numbers")
        return rows


def checked(value: Any, kind: type[_T], name: str, *, signed: bool = False) -> _T:
    """Return `value` if it is of that kind. A number is finite and, unless `signed`, not negative."""
    lowest = -_LARGEST_INTEGER if signed else 0
    if type(value) is int and not lowest <= value <= _LARGEST_INTEGER:
        raise DamagedError(f"the value of {name!r} is out of range")
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and not lowest <= value < math.inf):
        raise DamagedError(f"the value of {name!r} is missing or invalid")
    return value
