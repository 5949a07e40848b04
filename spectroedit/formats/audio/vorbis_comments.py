"""The tags of FLAC, Vorbis and Opus. The list is that of RFC 9639, and its place in Ogg that of RFC 7845."""

from spectroedit.formats.audio.id3 import RawTags
from spectroedit.formats.source import SourceFile

MOST_BYTES = 2**24
_PAGE_HEADER_BYTES = 27
_FULL_SEGMENT = 255  # a shorter one ends its packet
# By what a stream's first packet begins with: the bytes before the comments in its second.
_LEADS = {b"\x01vorbis": 7, b"OpusHead": 8, b"\x7fFLAC": 4}


def read_comments(content: bytes) -> RawTags:
    tags: RawTags = []
    offset = 4 + int.from_bytes(content[:4], "little")  # past the vendor's name
    count, offset = int.from_bytes(content[offset : offset + 4], "little"), offset + 4
    while len(tags) < count and offset + 4 <= len(content):
        start = offset + 4
        offset = start + int.from_bytes(content[offset:start], "little")
        name, _, text = content[start:offset].partition(b"=")
        tags.append((name.decode(errors="replace"), text))
    return tags


def read_ogg(source: SourceFile) -> RawTags:
    packets, offset, serial = [bytearray()], 0, source.read(14, 4)
    while len(packets) < 3 and offset < MOST_BYTES:
        header = source.read(offset, _PAGE_HEADER_BYTES)
        if len(header) < _PAGE_HEADER_BYTES or not header.startswith(b"OggS"):
            break
        sizes = source.read(offset + _PAGE_HEADER_BYTES, header[-1])
        offset += _PAGE_HEADER_BYTES + len(sizes)
        body, offset = source.read(offset, sum(sizes)), offset + sum(sizes)
        for size in sizes if header[14:18] == serial else ():
            packets[-1] += body[:size]
            body = body[size:]
            packets += [bytearray()] * (size < _FULL_SEGMENT)
    lead = next((count for magic, count in _LEADS.items() if packets[0].startswith(magic)), None)
    return read_comments(bytes(packets[1][lead:])) if lead and len(packets) > 1 else []
