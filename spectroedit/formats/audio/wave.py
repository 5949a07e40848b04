"""WAV in all its kinds: RIFF, RIFX, RF64, BW64 and W64."""

import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from spectroedit.formats.audio import id3
from spectroedit.formats.audio.chunks import Chunk, Dialect, Layout, find_extent
from spectroedit.formats.audio.coding import ByteOrder, Coding, Kind
from spectroedit.formats.source import SourceFile

MOST_RIFF_BYTES = 2**32 - 2
OPEN_SIZE = 2**32 - 1
INFO_NAMES = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "date": b"ICRD",
    "genre": b"IGNR",
    "tracknumber": b"ITRK",
    "comment": b"ICMT",
    "copyright": b"ICOP",
}

_LONGEST_SAFE_INFO = 255
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_LAWS: dict[int, Kind] = {6: "ALAW", 7: "ULAW"}
_KINDS: dict[int, Kind] = {_PCM: "int", _FLOAT: "float", **_LAWS}
_GUID_TAIL = bytes.fromhex("0000 1000 8000 00aa00389b71")
_AMBISONIC_GUID_TAIL = bytes.fromhex("2107 d311 8644 c8c1ca000000")
_RIFF = Dialect("<I", 2)


@dataclass(frozen=True)
class _Family:
    container: str
    dialect: Dialect
    order: ByteOrder = "<"

    @property
    def first_chunk(self) -> int:
        return self.dialect.header_bytes + self.dialect.name_bytes


_FAMILIES = {
    b"RIFF": _Family("WAV", _RIFF),
    b"RIFX": _Family("RIFX", Dialect(">I", 2), ">"),
    b"RF64": _Family("RF64", _RIFF),
    b"BW64": _Family("BW64", _RIFF),
    b"riff": _Family("W64", Dialect("<Q", 8, name_bytes=16, size_counts_header=True)),
}


def parse_wave(source: SourceFile) -> Layout | None:
    family = _FAMILIES.get(source.read(0, 4))
    if family is None or source.read(family.dialect.header_bytes, 4).upper() != b"WAVE":
        return None
    dialect = family.dialect
    head = dialect.until(b"data", source, family.first_chunk)
    outer, data = dialect.chunk_at(source, 0), head.get(b"data")
    if outer is None or data is None:
        return None
    file_end, size = outer.stop, None if data.size == OPEN_SIZE else data.size
    if sizes := _long_sizes(family, head):
        declared, size = struct.unpack("<QQ", source.read(sizes.start, 16))
        file_end = outer.start + declared
    elif size and source.size > OPEN_SIZE and dialect.size_bytes == 4:
        size = None  # the writer let its 32-bit lengths wrap round or stick
    extent = find_extent(source, dialect, data.start, size, file_end)

    before = [chunk for chunk in dialect.whole_chunks(source, family.first_chunk) if chunk.start < data.start]
    chunks = (*before, *dialect.whole_chunks(source, extent.tail))
    description = next((chunk for chunk in chunks if chunk.name == b"fmt "), None)
    if description is None:
        return None
    content = source.read(description.start, min(description.size, 40))
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{family.order}HHIIHH", content)
    width, mask = -(-bits // 8), 0
    if tag == _EXTENSIBLE:
        bits, mask, tag = struct.unpack_from(f"{family.order}HII", content, 18)
    if tag in _LAWS:
        width = 1  # it may declare the bits that it decodes to
    if tag not in _KINDS or frame_bytes != channels * width:
        return None
    coding = Coding("uint" if (tag, width) == (_PCM, 1) else _KINDS[tag], width, family.order, bits)
    ambisonic = content.endswith(_AMBISONIC_GUID_TAIL)
    layout = Layout(family.container, rate, channels, coding, extent, chunks, mask, ambisonic)
    return layout if extent.sound or not frame_bytes else _mended(layout, source, family, head)


def all_chunks(source: SourceFile) -> list[Chunk]:
    """Return the chunks of a WAV of any coding, the last of which may be cut short; or none."""
    family = _FAMILIES.get(source.read(0, 4))
    if family is None:
        return []
    chunks = list(family.dialect.walk(source, family.first_chunk))
    head = {chunk.name: chunk for chunk in reversed(chunks)}
    if (data := head.get(b"data")) and data.size == OPEN_SIZE and (sizes := _long_sizes(family, head)):
        whole = replace(data, size=int.from_bytes(source.read(sizes.start + 8, 8), "little"))
        chunks[chunks.index(data) :] = [whole, *family.dialect.walk(source, whole.stop)]
    return chunks


def _long_sizes(family: _Family, head: Mapping[bytes, Chunk]) -> Chunk | None:
    sizes = head.get(b"ds64")
    return sizes if sizes and sizes.size >= 24 and family.container in ("RF64", "BW64") else None


def _mended(layout: Layout, source: SourceFile, family: _Family, head: Mapping[bytes, Chunk]) -> Layout:
    dialect = family.dialect
    layout = replace(layout, padding=-layout.sample_bytes % dialect.alignment)
    outer_size = layout.mended_size(source) - dialect.header_bytes
    if sizes := _long_sizes(family, head):
        corrections = {sizes.start: struct.pack("<QQQ", outer_size, layout.sample_bytes, layout.frames)}
    else:
        corrections = dialect.size_field(dialect.header_bytes, outer_size)
        corrections |= dialect.size_field(layout.extent.start, layout.sample_bytes)
    if (count := head.get(b"fact")) and count.size >= 4:
        corrections[count.start] = struct.pack(f"{family.order}I", min(layout.frames, OPEN_SIZE))
    return replace(layout, corrections=corrections)


def chunk_header(name: bytes, size: int) -> bytes:
    return name + struct.pack("<I", min(size, OPEN_SIZE))


def _chunk(name: bytes, content: bytes) -> bytes:
    return chunk_header(name, len(content)) + content + bytes(len(content) % 2)


def stored_size(sizes: Iterable[int]) -> int:
    """Return the room that chunks with contents of these sizes take."""
    return sum(_RIFF.header_bytes + _RIFF.aligned(size) for size in sizes)


def describing_chunks(rate: int, channels: int, frames: int, coding: Coding, channel_mask: int) -> bytes:
    tag = _FLOAT if coding.kind == "float" else _PCM
    frame_bytes, bits = channels * coding.width, 8 * coding.width
    extension = b"" if tag == _PCM else struct.pack("<H", 0)
    if channels > 2 or channel_mask:
        extension = struct.pack("<HHII", 22, bits, channel_mask, tag) + _GUID_TAIL
    stated_tag = _EXTENSIBLE if len(extension) > 2 else tag
    basics = struct.pack("<HHIIHH", stated_tag, channels, rate, rate * frame_bytes, frame_bytes, bits)
    count = _chunk(b"fact", struct.pack("<I", min(frames, OPEN_SIZE))) if tag == _FLOAT else b""
    return _chunk(b"fmt ", basics + extension) + count


def tag_chunks(tags: Mapping[str, str]) -> bytes:
    """INFO has no stated encoding, and some readers drop a long entry, so ID3 repeats what is at risk."""
    texts = {INFO_NAMES[key]: text for key, text in tags.items() if key in INFO_NAMES}
    entries = b"".join(_chunk(name, text.encode(errors="replace") + b"\0") for name, text in texts.items())
    is_safe = all(text.isascii() and len(text) <= _LONGEST_SAFE_INFO for text in texts.values())
    repeated = b"" if is_safe else _chunk(b"id3 ", id3.v2_tag(tags))
    return _chunk(b"LIST", b"INFO" + entries) + repeated if entries else b""


def file_headers(other_bytes: int, sample_bytes: int, frames: int, *, rf64: bool) -> tuple[bytes, bytes]:
    """Return the headers of the file and of its samples: RF64 if asked for, or if RIFF is too small."""
    size = len(b"WAVE") + other_bytes + stored_size([sample_bytes])
    if size <= MOST_RIFF_BYTES and not rf64:
        return chunk_header(b"RIFF", size) + b"WAVE", chunk_header(b"data", sample_bytes)
    sizes = struct.Struct("<QQQI")
    long_sizes = _chunk(b"ds64", sizes.pack(size + stored_size([sizes.size]), sample_bytes, frames, 0))
    return chunk_header(b"RF64", OPEN_SIZE) + b"WAVE" + long_sizes, chunk_header(b"data", OPEN_SIZE)
