"""Reads the array in a .npy or .mat file, checking its size before making room for it.

scipy.io.loadmat cannot do this safely. Its compiled reader trusts the type code of an array's values, so
one wrong byte there kills the process with a segmentation fault (SciPy 1.17). It also unpacks a variable
whole, with no limit on its size. Checking both beforehand takes all of the parsing below.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from spectroedit.formats.source import UnreadableError
from spectroedit.model.limits import MAX_MARK_FILE_BYTES

Array = NDArray[Any]

MASK_VARIABLE = "mask"

_DAMAGED = "it is damaged or cut short; save it again"
_NOT_REAL = "its array is not of real numbers; save ones and zeros"
_HDF5 = (
    "it is a MAT-file of version 7.3; save it again in MATLAB, with "
    "m = load('old.mat'); save('new.mat', '-struct', 'm', '-v7')"
)
_MAT_HEADER_BYTES = 128
_MAT_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # version 5, which MATLAB's -v6 and -v7 also write
_MAT_HDF5_VERSIONS = (b"\0\2IM", b"\2\0MI")
_MATRIX, _COMPRESSED = 14, 15
_MAT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MAT_LETTERS = {2: "u1", 4: "u2", 16: "u1", 17: "u2"}
_TEXT_CLASS, _NUMERIC_CLASSES = 4, range(6, 16)
_LONGEST_WORD = 64
_COMPLEX_FLAG = 0x800
_MOST_VARIABLES = 1_000


def read_npy(content: bytes) -> dict[str, Array]:
    """Return the file's array as the mask, and the fields of a record that follows it, by name."""
    file = io.BytesIO(content)
    mask = _next_npy(file)
    if mask.dtype.kind not in "biuf":
        raise UnreadableError(_NOT_REAL)
    record: Any = _next_npy(file) if content.startswith(npy.MAGIC_PREFIX, file.tell()) else np.empty(0)
    return {name: record[name] for name in record.dtype.names or ()} | {MASK_VARIABLE: mask}


def _next_npy(file: io.BytesIO) -> Array:
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, by_columns, dtype = read_header(file)
    except Exception as error:  # the header is Python source, and its parser raises all sorts
        raise UnreadableError(_DAMAGED) from error
    if dtype.hasobject:
        raise UnreadableError(_NOT_REAL)
    array = _array(memoryview(file.getvalue())[file.tell() :], dtype, shape, by_columns=by_columns)
    file.seek(array.nbytes, io.SEEK_CUR)
    return array


def _array(content: memoryview, dtype: np.dtype[Any], shape: tuple[int, ...], *, by_columns: bool) -> Array:
    try:
        values = np.frombuffer(content, dtype, math.prod(shape))
        return values.reshape(shape, order="F" if by_columns else "C")
    except (ValueError, OverflowError, TypeError) as error:
        raise UnreadableError(_DAMAGED) from error


def read_mat(content: bytes) -> dict[str, Array]:
    """Return the real, dense, numeric variables, and the start of each text, by name."""
    version = content[_MAT_HEADER_BYTES - 4 : _MAT_HEADER_BYTES]
    if version in _MAT_HDF5_VERSIONS:
        raise UnreadableError(_HDF5)
    order = _MAT_ORDERS.get(version)
    if order is None:
        raise UnreadableError("it is not a MAT-file of version 5 to 7; save it with -v7")
    variables, room = {}, MAX_MARK_FILE_BYTES
    try:
        for count, (kind, body) in enumerate(_elements(memoryview(content)[_MAT_HEADER_BYTES:], order)):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, room + 1)
                room -= len(unpacked)
                if room < 0:
                    raise UnreadableError(
                        f"it unpacks to over {MAX_MARK_FILE_BYTES >> 20} MiB; save the mask alone"
                    )
                kind, body = next(_elements(memoryview(unpacked), order))
            if count == _MOST_VARIABLES:
                raise UnreadableError(f"it has over {_MOST_VARIABLES:,} variables; save the mask alone")
            if kind == _MATRIX:
                variables.update(_variable(body, order))
    except (struct.error, zlib.error, StopIteration, KeyError, ValueError) as error:
        raise UnreadableError(_DAMAGED) from error
    return variables


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    offset = 0
    while offset < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, offset)
        start, offset = offset + 8, offset + 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
        if kind >> 16:  # a small element packs its size and its content into the tag
            kind, size, start, offset = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + size > len(content):
            raise UnreadableError(_DAMAGED)
        yield kind, content[start : start + size]


def _variable(body: memoryview, order: str) -> dict[str, Array]:
    parts = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", next(parts)[1])
    if flags & 0xFF not in (_TEXT_CLASS, *_NUMERIC_CLASSES) or flags & _COMPLEX_FLAG:
        return {}
    shape = tuple(np.frombuffer(next(parts)[1][:256], f"{order}i4").tolist())
    name = bytes(next(parts)[1][:64]).decode("latin-1")
    kind, values = next(parts)
    if flags & 0xFF == _TEXT_CLASS:
        letters = np.frombuffer(values[:_LONGEST_WORD], order + _MAT_LETTERS.get(kind, "u1"))
        return {name: np.array("".join(map(chr, letters.tolist())))}
    return {name: _array(values, np.dtype(order + _MAT_TYPES[kind]), shape, by_columns=True)}
