"""Reads a file's title, artist and so on.

libsndfile gets Vorbis comments right. It takes other tags for UTF-8 whatever they are, and drops long ones.
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence

from spectroedit.formats.audio import apple, id3, wave
from spectroedit.formats.audio.chunks import Chunk
from spectroedit.formats.audio.id3 import RawTags
from spectroedit.formats.audio.stream import Tags
from spectroedit.formats.code_pages import CodePage, guess_code_page, is_utf_8
from spectroedit.formats.source import SourceFile

_MOST_CHUNK_BYTES = 2**24
_INFO_KEYS = {name: key for key, name in wave.INFO_NAMES.items()} | {b"IPRT": "tracknumber"}
_AIFF_KEYS = {name: key for key, name in apple.AIFF_TEXT_CHUNKS.items()}
_CAF_KEYS = {name: key for key, names in apple.CAF_INFO_KEYS.items() for name in names}
_NUMBERED_GENRE = re.compile(r"\(\d+\)|\d+")


def read_tags(source: SourceFile, decoders: Mapping[str, str], chunks: Sequence[Chunk] = ()) -> Tags:
    """Return the tags in the chunks or around the audio, and else those that the decoder has found."""
    chunks = chunks or wave.all_chunks(source) or apple.all_chunks(source)
    raw: RawTags = {}
    for tags in _in_chunks(source, chunks) if chunks else (id3.read_v1(source), id3.read_v2(source)):
        raw |= {key: text for key, text in tags.items() if text}
    legacy = [text for text in raw.values() if isinstance(text, bytes) and not is_utf_8(text)]
    page = guess_code_page(b"\n".join(legacy)) if legacy else None
    texts = {key: _decoded(text, page) for key, text in raw.items()}
    if _NUMBERED_GENRE.fullmatch(texts.get("genre", "")) and "genre" in decoders:
        del texts["genre"]  # the decoder knows its name
    return Tags({**decoders, **texts}, page)


def _decoded(text: str | bytes, page: CodePage | None) -> str:
    if isinstance(text, str):
        return text
    return text.decode(page.name, "replace") if page and not is_utf_8(text) else text.decode()


def _in_chunks(source: SourceFile, chunks: Sequence[Chunk]) -> Iterator[RawTags]:
    """Yield the worst source first: only ID3 says what its encoding is."""
    for chunk in reversed(chunks):
        if chunk.name not in (b"LIST", b"info", *_AIFF_KEYS):
            continue
        content = source.read(chunk.start, min(chunk.size, _MOST_CHUNK_BYTES))
        if chunk.name in _AIFF_KEYS:
            yield {_AIFF_KEYS[chunk.name]: content.partition(b"\0")[0]}
        elif chunk.name == b"info":
            words = content[4:].split(b"\0")
            pairs = zip(words[::2], words[1::2], strict=False)
            yield {_CAF_KEYS[name.lower()]: text for name, text in pairs if name.lower() in _CAF_KEYS}
        elif content.startswith(b"INFO"):
            yield _info_list(content, ">I" if source.read(0, 4) == b"RIFX" else "<I")
    yield from (id3.read_v2(source, chunk.start) for chunk in chunks if chunk.name.lower() == b"id3 ")


def _info_list(content: bytes, size_format: str) -> RawTags:
    tags: RawTags = {}
    offset = len(b"INFO")
    while offset + 8 <= len(content):
        name, (size,) = content[offset : offset + 4], struct.unpack_from(size_format, content, offset + 4)
        start, offset = offset + 8, offset + 8 + size
        if name in _INFO_KEYS:
            tags.setdefault(_INFO_KEYS[name], content[start:offset].partition(b"\0")[0])
        offset += size % 2 and content[offset : offset + 1] == b"\0"  # some writers leave out the padding
    return tags
