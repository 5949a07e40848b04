"""ID3 tags, as MP3 has them around its frames, and WAV and AIFF in a chunk. See id3.org."""

import re
from collections.abc import Iterator, Mapping, Sequence

from spectroedit.formats.source import SourceFile
from spectroedit.model.marks import Mark

V1_BYTES = 128
# A text is bytes where its tag claims Latin-1, which writers use for whatever code page they have.
RawTags = list[tuple[str, str | bytes]]  # a name may come several times

_HEADER_BYTES = 10
_MOST_BYTES = 2**25
_FRAMES = {
    "title": (b"TIT2", b"TT2"),  # the name in version 2.4 comes first
    "artist": (b"TPE1", b"TP1"),
    "album": (b"TALB", b"TAL"),
    "date": (b"TDRC", b"TYER", b"TYE"),
    "genre": (b"TCON", b"TCO"),
    "tracknumber": (b"TRCK", b"TRK"),
    "comment": (b"COMM", b"COM"),
    "copyright": (b"TCOP", b"TCR"),
}
_KEYS = {name: key for key, names in _FRAMES.items() for name in names}
_KEYS |= {b"APIC": "pictures", b"PIC": "pictures", b"CHAP": "chapters", b"CTOC": "chapters"}
_KEYS |= {b"TCOM": "composer", b"TPE2": "album artist", b"TPOS": "disc", b"TSRC": "ISRC", b"USLT": "lyrics"}
_CODECS = {1: "utf-16", 2: "utf-16-be", 3: "utf-8"}
_UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_V1_FIELDS = {"title": (3, 33), "artist": (33, 63), "album": (63, 93), "date": (93, 97), "comment": (97, 127)}


def id3_bytes(source: SourceFile, offset: int = 0) -> int:
    """Return the length of the ID3v2 tag at `offset`, or 0."""
    header = source.read(offset, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES or not header.startswith(b"ID3"):
        return 0
    return _HEADER_BYTES * (2 if header[5] & _FOOTER else 1) + _from_septets(header[6:])


def read_v1(source: SourceFile) -> RawTags:
    tag = source.read(source.size - V1_BYTES, V1_BYTES)
    fields = _V1_FIELDS if tag.startswith(b"TAG") else {}
    return [(key, tag[start:stop].partition(b"\0")[0].rstrip()) for key, (start, stop) in fields.items()]


def read_v2(source: SourceFile, offset: int = 0) -> RawTags:
    tags: RawTags = []
    for name, content in _frames(source.read(offset, min(id3_bytes(source, offset), _MOST_BYTES))):
        key = _KEYS.get(name, name.decode())
        if not content:
            continue
        if key == "comment" or name in (b"TXXX", b"TXX"):
            # A description is the name of a tag that has no frame. ffmpeg stores even its comment so.
            description, *texts = _texts(content[0], content[4 if key == "comment" else 1 :])
            key = (description.decode("latin-1") if isinstance(description, bytes) else description) or key
        else:
            texts = _texts(content[0], content[1:]) if name.startswith(b"T") else [content]
        tags += ((key, text) for text in texts)
    return tags


def _frames(tag: bytes) -> Iterator[tuple[bytes, bytes]]:
    if not tag:
        return
    version, flags, body = tag[3], tag[5], tag[_HEADER_BYTES:]
    if flags & _UNSYNCHRONISED and version < 4:
        body = body.replace(b"\xff\0", b"\xff")
    size_of = _from_septets if version >= 4 else int.from_bytes
    width, header_bytes = (3, 6) if version == 2 else (4, 10)
    offset = size_of(body[:4]) + 4 * (version == 3) if flags & _EXTENDED else 0
    while re.fullmatch(rb"[A-Z0-9]+", name := body[offset : offset + width]):
        start = offset + header_bytes
        coding = int.from_bytes(body[offset + 9 : start])
        offset = start + size_of(body[offset + width : offset + 2 * width])
        content = body[start:offset]
        if version >= 4 and coding & 2:
            content, coding = content.replace(b"\xff\0", b"\xff"), coding & ~2
        if version >= 4 and coding & 1:  # its length is given once more
            content, coding = content[4:], coding & ~1
        if not coding:  # neither compressed nor encrypted
            yield name, content


def _texts(encoding: int, content: bytes) -> list[str | bytes]:
    if encoding not in _CODECS:
        return [*content.split(b"\0")]
    codec = _CODECS[encoding]
    if codec == "utf-16":  # each text has a byte-order mark of its own, unless it is empty
        codec = "utf-16-be" if content.lstrip(b"\0").startswith(b"\xfe\xff") else "utf-16-le"
    return [*content.decode(codec, "replace").replace("\ufeff", "").split("\0")]


def v2_tag(tags: Mapping[str, str], chapters: Sequence[Mark] = ()) -> bytes:
    """Return a tag of version 2.4, in UTF-8 and of even length; or nothing, for no tags."""
    body = b""
    for key, (name, *_) in _FRAMES.items():
        if key in tags:
            no_language = b"XXX\0" if key == "comment" else b""
            content = b"\3" + no_language + tags[key].encode(errors="replace")
            body += _frame(name, content)
    body += _chapter_frames(chapters) if chapters else b""
    body += bytes(len(body) % 2)
    return b"ID3\4\0\0" + _to_septets(len(body)) + body if body else b""


def _frame(name: bytes, content: bytes) -> bytes:
    return name + _to_septets(len(content)) + b"\0\0" + content


def _chapter_frames(chapters: Sequence[Mark]) -> bytes:
    """By the ID3v2 Chapter Frame Addendum. Its table of contents counts in one byte."""
    names = [f"chp{number}\0".encode() for number in range(len(chapters))]
    frames = [_frame(b"CTOC", b"toc\0\3" + bytes([len(names[:255])]) + b"".join(names[:255]))]
    for name, chapter in zip(names, chapters, strict=True):
        times = b"".join(round(1000 * each).to_bytes(4) for each in (chapter.start, chapter.end))
        title = _frame(b"TIT2", b"\3" + chapter.label.encode(errors="replace"))
        frames.append(_frame(b"CHAP", name + times + b"\xff" * 8 + title))
    return b"".join(frames)


def _from_septets(content: bytes) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(content)))


def _to_septets(number: int) -> bytes:
    return bytes(number >> shift & 0x7F for shift in (21, 14, 7, 0))
