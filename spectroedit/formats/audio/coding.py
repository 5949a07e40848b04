"""Samples as bytes. Decoding is exact, and encoding rounds to the nearest value."""

import io
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import soundfile
from numpy.typing import NDArray

from spectroedit.model.arrays import Floats, Ints

Kind = Literal["int", "uint", "float", "ALAW", "ULAW"]
ByteOrder = Literal["<", ">"]
Bytes = NDArray[np.uint8]

_WIDTHS = {"int": (1, 2, 3, 4), "uint": (1,), "float": (4, 8), "ALAW": (1,), "ULAW": (1,)}
_LAW_TITLES = {"ALAW": "A-law", "ULAW": "µ-law"}


@dataclass(frozen=True)
class Coding:
    kind: Kind
    width: int  # bytes
    order: ByteOrder = "<"
    valid_bits: int = 0  # where only the upper bits of an integer are used, as with 20 in 24

    @property
    def supported(self) -> bool:
        return self.width in _WIDTHS[self.kind]

    @property
    def bits(self) -> int:
        partial = self.kind == "int" and 8 < self.valid_bits < 8 * self.width
        return self.valid_bits if partial else 8 * self.width

    @property
    def subtype(self) -> str:
        """The name that soundfile has for it."""
        if self.kind == "float":
            return "FLOAT" if self.width == 4 else "DOUBLE"
        if self.kind == "int":
            return f"PCM_{8 * self.width}" if self.width > 1 else "PCM_S8"
        return "PCM_U8" if self.kind == "uint" else self.kind

    @property
    def title(self) -> str:
        return _LAW_TITLES.get(self.kind) or f"{self.bits}-bit{' float' if self.kind == 'float' else ''}"

    def decode(self, content: bytes) -> Floats:
        """Return a vector of float64, with full scale at 1."""
        if self.kind == "float":
            with np.errstate(invalid="ignore"):  # a signalling NaN
                return np.frombuffer(content, f"{self.order}f{self.width}").astype(np.float64)
        if self.kind != "int":
            return _byte_levels(self.subtype)[np.frombuffer(content, np.uint8)]
        if self.width != 3:
            return _scaled(np.frombuffer(content, f"{self.order}i{self.width}"), 8 * self.width)
        # Overlapping words, each of a sample and a byte of its neighbour: several times faster than a copy.
        padded = b"\0" + content if self.order == "<" else content + b"\0"
        words = np.ndarray(len(content) // 3, f"{self.order}i4", padded, strides=(3,))
        return _scaled(words >> 8, 24)

    def encode(self, samples: Floats) -> Bytes:
        """Return the bytes of finite samples, along a new last axis. Integers clip at full scale."""
        if self.kind == "float":
            stored = np.dtype(f"{self.order}f{self.width}")
            largest = np.finfo(stored).max
            return np.clip(samples, -largest, largest).astype(stored, order="C")[..., None].view(np.uint8)
        if self.kind != "int":
            levels = _byte_levels(self.subtype)
            codes = np.argsort(levels, kind="stable").astype(np.uint8)
            midpoints = (levels[codes[1:]] + levels[codes[:-1]]) / 2
            return codes[np.searchsorted(midpoints, samples)][..., None]
        words = self.to_int32(samples).astype(f"{self.order}i4", order="C")[..., None].view(np.uint8)
        return words[..., -self.width :] if self.order == "<" else words[..., : self.width]

    def to_int32(self, samples: Floats) -> NDArray[np.int32]:
        """Round to this many bits, and return them as the upper bits of 32."""
        scale = 2.0 ** (self.bits - 1)
        steps: Floats = np.rint(np.clip(samples, -1, 1 - 1 / scale) * scale)
        return steps.astype(np.int32) << (32 - self.bits)


CODINGS = {
    coding.subtype: coding
    for coding in (*(Coding("int", width) for width in (1, 2, 3, 4)), Coding("float", 4), Coding("float", 8))
}


def _scaled(steps: Ints, bits: int) -> Floats:
    samples: Floats = steps * 2.0 ** (1 - bits)
    return samples


@cache
def _byte_levels(subtype: str) -> Floats:
    """Return the level of each of the 256 codes."""
    every_code = io.BytesIO(bytes(range(256)))
    levels: Floats = soundfile.read(every_code, samplerate=8000, channels=1, format="RAW", subtype=subtype)[0]
    return levels
