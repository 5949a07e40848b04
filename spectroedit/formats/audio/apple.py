"""AIFF, AIFF-C and CAF."""

import math
import struct
from collections.abc import Mapping
from dataclasses import replace

from spectroedit.formats.audio import id3
from spectroedit.formats.audio.chunks import Chunk, Dialect, Extent, Layout, find_extent
from spectroedit.formats.audio.coding import ByteOrder, Coding, Kind
from spectroedit.formats.source import SourceFile

AIFF_TEXT_CHUNKS = {"title": b"NAME", "artist": b"AUTH", "copyright": b"(c) ", "comment": b"ANNO"}
# Apple's key comes first, and then those of other writers.
CAF_INFO_KEYS = {
    "title": (b"title",),
    "artist": (b"artist",),
    "album": (b"album",),
    "date": (b"recorded date", b"date", b"year"),
    "genre": (b"genre",),
    "tracknumber": (b"track number", b"tracknumber", b"track"),
    "comment": (b"comments", b"comment"),
    "copyright": (b"copyright",),
}

_LONGEST_TEXT_CHUNK = 8_000  # libsndfile refuses a file with one of 8 KiB
_IFF = Dialect(">I", 2)
_FIRST_IFF_CHUNK = 12
_EXTENDED_BIAS = 16383 + 63  # of an 80-bit float whose mantissa is read as an integer
# By compression type: the kind, the width if the type fixes it, and the byte order.
_AIFC_TYPES: dict[bytes, tuple[Kind, int, ByteOrder]] = {
    b"none": ("int", 0, ">"),
    b"twos": ("int", 0, ">"),
    b"sowt": ("int", 0, "<"),
    b"in24": ("int", 3, ">"),
    b"in32": ("int", 4, ">"),
    b"42ni": ("int", 3, "<"),
    b"42n1": ("int", 3, "<"),
    b"23ni": ("int", 4, "<"),
    b"raw ": ("uint", 1, ">"),
    b"fl32": ("float", 4, ">"),
    b"fl64": ("float", 8, ">"),
    b"alaw": ("ALAW", 1, ">"),
    b"ulaw": ("ULAW", 1, ">"),
}

_CAF = Dialect(">Q", 1)
_FIRST_CAF_CHUNK = 8
_CAF_OPEN_SIZE = 2**64 - 1  # the format's own way to say "up to the end of the file"
_CAF_EDIT_COUNT_BYTES = 4
_CAF_FLOAT, _CAF_LITTLE_ENDIAN = 1, 2
_CAF_KINDS: dict[bytes, Kind] = {b"lpcm": "int", b"alaw": "ALAW", b"ulaw": "ULAW"}


def parse_aiff(source: SourceFile) -> Layout | None:
    outer, form = _IFF.chunk_at(source, 0), source.read(8, 4)
    if outer is None or outer.name != b"FORM" or form not in (b"AIFF", b"AIFC"):
        return None
    chunks = tuple(_IFF.walk(source, _FIRST_IFF_CHUNK))
    named = {chunk.name: chunk for chunk in reversed(chunks)}
    common, sound = named.get(b"COMM"), named.get(b"SSND")
    if common is None or sound is None:
        return None
    channels, frames, bits, exponent, mantissa = struct.unpack(">HIHHQ", source.read(common.start, 18))
    compression = source.read(common.start + 18, min(common.size - 18, 4)).lower()
    if form == b"AIFF" and compression not in _AIFC_TYPES:  # some writers call an AIFF-C file AIFF
        compression = b"none"
    if compression not in _AIFC_TYPES or exponent > _EXTENDED_BIAS:
        return None
    kind, width, order = _AIFC_TYPES[compression]
    coding = Coding(kind, width or -(-bits // 8), order, 0 if width else bits)
    start = sound.start + 8 + struct.unpack(">I", source.read(sound.start, 4))[0]
    extent = find_extent(source, _IFF, start, max(0, sound.stop - start), outer.stop)
    if extent.sound and frames:  # the chunk may be padded to a whole block
        extent = replace(extent, stop=min(extent.stop, start + frames * channels * coding.width))
    rate = round(math.ldexp(mantissa, exponent - _EXTENDED_BIAS))
    kept = [chunk for chunk in chunks if chunk.start < sound.start] + _IFF.whole_chunks(source, extent.tail)
    layout = Layout("AIFF" if form == b"AIFF" else "AIFF-C", rate, channels, coding, extent, tuple(kept))
    if extent.sound or not layout.frame_bytes or layout.frames < 1:
        return layout
    layout = replace(layout, padding=(start + layout.sample_bytes) % 2)
    corrections = _IFF.size_field(outer.start, layout.mended_size(source) - outer.start)
    corrections |= _IFF.size_field(sound.start, start - sound.start + layout.sample_bytes)
    corrections[common.start + 2] = struct.pack(">I", min(layout.frames, 2**32 - 1))
    return replace(layout, corrections=corrections)


def parse_caf(source: SourceFile) -> Layout | None:
    head = _CAF.until(b"data", source, _FIRST_CAF_CHUNK) if source.read(0, 4) == b"caff" else {}
    description, data = head.get(b"desc"), head.pop(b"data", None)
    if description is None or data is None:
        return None
    fields = struct.unpack(">d4sIIIII", source.read(description.start, 32))
    rate, codec, flags, frame_bytes, _, channels, bits = fields
    width = -(-bits // 8) if codec == b"lpcm" else 1  # a law may declare the bits that it decodes to
    if codec not in _CAF_KINDS or frame_bytes != channels * width or not math.isfinite(rate):
        return None
    kind = "float" if codec == b"lpcm" and flags & _CAF_FLOAT else _CAF_KINDS[codec]
    coding = Coding(kind, width, "<" if flags & _CAF_LITTLE_ENDIAN else ">", bits)
    start = data.start + _CAF_EDIT_COUNT_BYTES
    if data.size == _CAF_OPEN_SIZE:
        extent = Extent(start, source.size, source.size)
    else:
        extent = find_extent(source, _CAF, start, max(0, data.stop - start), data.stop)
    chunks = (*head.values(), *_CAF.whole_chunks(source, extent.tail))
    layout = Layout("CAF", round(rate), channels, coding, extent, chunks)
    if extent.sound or not frame_bytes or layout.frames < 1:
        return layout
    size = _CAF_EDIT_COUNT_BYTES + layout.sample_bytes
    return replace(layout, corrections=_CAF.size_field(data.start, size))


def all_chunks(source: SourceFile) -> list[Chunk]:
    """Return the chunks of an AIFF or CAF file of any coding, or none."""
    walks = {b"FORM": _IFF.walk(source, _FIRST_IFF_CHUNK), b"caff": _CAF.walk(source, _FIRST_CAF_CHUNK)}
    return list(walks.get(source.read(0, 4), ()))


def aiff_tag_chunks(tags: Mapping[str, str]) -> bytes:
    """AIFF has chunks for four tags, with no stated encoding. Players look for all of them in ID3."""
    texts = {name: tags.get(key, "").encode(errors="replace") for key, name in AIFF_TEXT_CHUNKS.items()}
    contents = {name: text for name, text in texts.items() if len(text) <= _LONGEST_TEXT_CHUNK}
    contents[b"ID3 "] = id3.v2_tag(tags)
    return b"".join(
        name + len(content).to_bytes(4) + content + bytes(len(content) % 2)
        for name, content in contents.items()
        if content
    )


def caf_tag_chunk(tags: Mapping[str, str]) -> bytes:
    entries = [
        b"%s\0%s\0" % (names[0], tags[key].encode(errors="replace"))
        for key, names in CAF_INFO_KEYS.items()
        if key in tags
    ]
    content = len(entries).to_bytes(4) + b"".join(entries)
    return b"info" + len(content).to_bytes(8) + content if entries else b""
