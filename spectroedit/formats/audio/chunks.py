"""The chunk structure that WAV, W64, AIFF and CAF share, and where their samples lie."""

import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from spectroedit.formats.audio.coding import Coding
from spectroedit.formats.source import SourceFile

_MOST_CHUNKS = 10_000
_NAME = re.compile(rb"[A-Za-z0-9_ ][ -~]{3}|\(c\) ")
_USUAL_AFTER_SAMPLES = re.compile(rb"LIST|cue |smpl|bext|iXML|axml|id3 |ID3 |_PMX|MARK|INST|ANNO|APPL")
_TAIL_SEARCH_BYTES = 2**18
_MOST_GUESSES = 32
_APPENDED_TAGS = (b"ID3", b"TAG", b"APETAGEX")
_LEAST_UNDECLARED_BYTES = 512  # fewer after the declared end are a writer's padding, not audio


@dataclass(frozen=True)
class Chunk:
    name: bytes
    start: int  # of its content
    size: int

    @property
    def stop(self) -> int:
        return self.start + self.size


@dataclass(frozen=True)
class Dialect:
    size_format: str
    alignment: int
    name_bytes: int = 4
    size_counts_header: bool = False

    @property
    def size_bytes(self) -> int:
        return struct.calcsize(self.size_format)

    @property
    def header_bytes(self) -> int:
        return self.name_bytes + self.size_bytes

    def aligned(self, offset: int) -> int:
        return offset + -offset % self.alignment

    def chunk_at(self, source: SourceFile, offset: int) -> Chunk | None:
        header = source.read(offset, self.header_bytes)
        if len(header) < self.header_bytes or not _NAME.match(header):
            return None
        (size,) = struct.unpack_from(self.size_format, header, self.name_bytes)
        size -= self.header_bytes * self.size_counts_header
        return Chunk(header[:4], offset + self.header_bytes, max(size, 0))

    def walk(self, source: SourceFile, offset: int) -> Iterator[Chunk]:
        """Yield the chunks from `offset` on; the last may claim to reach past the end of the file."""
        for _ in range(_MOST_CHUNKS):
            # Some writers leave out the padding after a chunk of odd size.
            unpadded = self.chunk_at(source, offset)
            fits = unpadded and unpadded.stop <= source.size
            chunk = unpadded if fits else self.chunk_at(source, self.aligned(offset)) or unpadded
            if chunk is None:
                return
            yield chunk
            offset = chunk.stop

    def whole_chunks(self, source: SourceFile, offset: int) -> list[Chunk]:
        return [chunk for chunk in self.walk(source, offset) if chunk.stop <= source.size]

    def until(self, name: bytes, source: SourceFile, offset: int) -> dict[bytes, Chunk]:
        """Return by name the chunks up to and with the first called `name`."""
        found: dict[bytes, Chunk] = {}
        for chunk in self.walk(source, offset):
            found.setdefault(chunk.name, chunk)
            if chunk.name == name:
                break
        return found

    def size_field(self, start: int, size: int) -> dict[int, bytes]:
        """Return, by offset, the bytes that give this size to the content at `start`."""
        size += self.header_bytes * self.size_counts_header
        largest = 256**self.size_bytes - 1
        return {start - self.size_bytes: struct.pack(self.size_format, min(size, largest))}


@dataclass(frozen=True)
class Extent:
    """The bytes that really hold samples, whatever the header says."""

    start: int
    stop: int
    tail: int  # where the chunks after the samples begin
    truncated: bool = False
    unfinished: bool = False

    @property
    def sound(self) -> bool:
        return not (self.truncated or self.unfinished)


@dataclass(frozen=True)
class Layout:
    """An uncompressed file."""

    container: str
    rate: int
    channels: int
    coding: Coding
    extent: Extent
    chunks: tuple[Chunk, ...] = ()
    channel_mask: int = 0
    ambisonic: bool = False
    # For an extent that is not sound: the header's true lengths, by offset, and the samples' padding.
    corrections: Mapping[int, bytes] = field(default_factory=dict)
    padding: int = 0

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.coding.width

    @property
    def frames(self) -> int:
        return (self.extent.stop - self.extent.start) // self.frame_bytes

    @property
    def sample_bytes(self) -> int:
        return self.frames * self.frame_bytes

    def mended_size(self, source: SourceFile) -> int:
        """Return the length of the file without a last partial frame."""
        return self.extent.start + self.sample_bytes + self.padding + source.size - self.extent.tail


def find_extent(source: SourceFile, dialect: Dialect, start: int, size: int | None, file_end: int) -> Extent:
    """Find the samples, given their declared `size` (None if left open) and the file's declared end."""
    stop = start + (size or 0)
    if stop > source.size:
        return Extent(start, source.size, source.size, truncated=True)
    if size is not None and not _samples_go_on(source, dialect, start, stop, file_end):
        return Extent(start, stop, stop)
    tail = _start_of_last_chunks(source, dialect, stop)
    return Extent(start, tail, tail, unfinished=True)


def _samples_go_on(source: SourceFile, dialect: Dialect, start: int, stop: int, file_end: int) -> bool:
    """A recorder writes the lengths last, or now and then, so a crash leaves them zero or behind."""
    if dialect.whole_chunks(source, stop):
        return False
    if stop == start:
        return True
    following = source.read(dialect.aligned(stop), _TAIL_SEARCH_BYTES)
    if file_end > dialect.aligned(stop) or following.startswith(_APPENDED_TAGS):
        return False
    last = source.read(max(stop, source.size - _TAIL_SEARCH_BYTES), _TAIL_SEARCH_BYTES)
    return len(following) >= _LEAST_UNDECLARED_BYTES and any(following + last)


def _start_of_last_chunks(source: SourceFile, dialect: Dialect, earliest: int) -> int:
    """Return where a row of chunks that ends with the file begins, so that tags are not played as audio."""
    offset = max(earliest, source.size - _TAIL_SEARCH_BYTES)
    names = _USUAL_AFTER_SAMPLES.finditer(source.read(offset, _TAIL_SEARCH_BYTES))
    for name, _ in zip(names, range(_MOST_GUESSES), strict=False):
        chunks = dialect.whole_chunks(source, offset + name.start())
        if chunks and source.size - chunks[-1].stop < dialect.alignment:
            return offset + name.start()
    return source.size
