"""Reads a file's title, artist and so on, and the names of the tags that an export has no place for.

libsndfile takes tags for UTF-8 whatever they are, drops long ones, and keeps one value of several.
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence

from spectroedit.formats.audio import apple, id3, vorbis_comments, wave
from spectroedit.formats.audio.chunks import Chunk
from spectroedit.formats.audio.id3 import RawTags
from spectroedit.formats.audio.stream import Tags
from spectroedit.formats.code_pages import CodePage, guess_code_page, is_utf_8
from spectroedit.formats.source import SourceFile

_MOST_CHUNK_BYTES = 2**24
_KEYS = {key: key for key in (*wave.INFO_NAMES, "license")}
_KEYS |= {name.decode().lower(): key for key, name in wave.INFO_NAMES.items()}
_KEYS |= {name.decode(): key for key, names in apple.CAF_INFO_KEYS.items() for name in names}
_KEYS |= {"iprt": "tracknumber", "description": "comment"}  # the latter is ffmpeg's, in FLAC and Ogg
_AIFF_KEYS = {name: key for key, name in apple.AIFF_TEXT_CHUNKS.items()}
# These describe the file's coding, and would be untrue of another file.
_OF_THE_CODING = re.compile(
    r"encoder|software|isft|tsse?|tlen?|itunsmpb|waveformatextensible_channel_mask|duration"
    r"|major_brand|minor_version|compatible_brands|handler_name|vendor_id|language"
)
_PICTURES = ("metadata_block_picture", "coverart")
_NUMBERED_GENRE = re.compile(r"\(\d+\)|\d+")
_LONGEST_NAME = 40


def read_tags(
    source: SourceFile, decoders: Mapping[str, str], chunks: Sequence[Chunk] = (), comments: bytes = b""
) -> Tags:
    """Return the tags in the chunks or around the audio, and else those that the decoder has found.

    `comments` is a FLAC file's block of them. The values of a tag that has several are joined.
    """
    chunks = chunks or wave.all_chunks(source) or apple.all_chunks(source)
    raw: dict[str, list[str | bytes]] = {}
    others: dict[str, bytes] = {}
    own = list(_in_chunks(source, chunks) if chunks else _around_the_audio(source, comments))
    decoded: RawTags = [*decoders.items()]
    for holder, tags in [(b"", decoded), *own]:
        values: dict[str, list[str | bytes]] = {}
        for name, text in (each for each in tags if each[1]):
            if key := _KEYS.get(name.lower()):
                values.setdefault(key, []).append(text)
            elif not _OF_THE_CODING.fullmatch(name.lower()):
                printable = "".join(filter(str.isprintable, name))[:_LONGEST_NAME]
                others["pictures" if name.lower() in _PICTURES else printable] = holder
        raw |= values
    legacy = [
        text for each in raw.values() for text in each if isinstance(text, bytes) and not is_utf_8(text)
    ]
    page = guess_code_page(b"\n".join(legacy)) if legacy else None
    texts = {
        key: "; ".join(dict.fromkeys(_decoded(text, page) for text in each)) for key, each in raw.items()
    }
    if _NUMBERED_GENRE.fullmatch(texts.get("genre", "")) and "genre" in decoders:
        texts["genre"] = decoders["genre"]  # the decoder knows its name
    return Tags(texts, page, others)


def _decoded(text: str | bytes, page: CodePage | None) -> str:
    if isinstance(text, str):
        return text
    return text.decode(page.name, "replace") if page and not is_utf_8(text) else text.decode()


def _around_the_audio(source: SourceFile, comments: bytes) -> Iterator[tuple[bytes, RawTags]]:
    has_ape = b"APETAGEX" in source.read(max(source.size - id3.V1_BYTES - 32, 0), id3.V1_BYTES + 32)
    for tags in (
        [("APEv2", b"APETAGEX")] if has_ape and source.read(0, 4) not in (b"MAC ", b"wvpk") else [],
        id3.read_v1(source),
        id3.read_v2(source),
        vorbis_comments.read_comments(comments) or vorbis_comments.read_ogg(source),
    ):
        yield b"", [*tags]


def _in_chunks(source: SourceFile, chunks: Sequence[Chunk]) -> Iterator[tuple[bytes, RawTags]]:
    """Yield each with its chunk's name, the worst source first: only ID3 says what its encoding is."""

    def read(chunk: Chunk) -> bytes:
        return source.read(chunk.start, min(chunk.size, _MOST_CHUNK_BYTES))

    yield (
        b"",
        [
            (_AIFF_KEYS[each.name], read(each).partition(b"\0")[0])
            for each in chunks
            if each.name in _AIFF_KEYS
        ],
    )
    for chunk in reversed(chunks):
        if chunk.name == b"info":
            words = read(chunk)[4:].split(b"\0")
            pairs = zip(words[::2], words[1::2], strict=False)
            yield chunk.name, [(name.decode(errors="replace"), text) for name, text in pairs]
        elif is_info_list(source, chunk):
            yield chunk.name, _info_list(read(chunk), ">I" if source.read(0, 4) == b"RIFX" else "<I")
    yield from (
        (each.name, id3.read_v2(source, each.start)) for each in chunks if each.name.lower() == b"id3 "
    )


def is_info_list(source: SourceFile, chunk: Chunk) -> bool:
    return chunk.name == b"LIST" and source.read(chunk.start, 4) == b"INFO"


def holds_tags(source: SourceFile, chunk: Chunk) -> bool:
    return chunk.name in (b"info", b"id3 ", b"ID3 ", *_AIFF_KEYS) or is_info_list(source, chunk)


def _info_list(content: bytes, size_format: str) -> RawTags:
    tags: RawTags = []
    offset = len(b"INFO")
    while offset + 8 <= len(content):
        name, (size,) = content[offset : offset + 4], struct.unpack_from(size_format, content, offset + 4)
        start, offset = offset + 8, offset + 8 + size
        tags.append((name.decode("latin-1"), content[start:offset].partition(b"\0")[0]))
        offset += size % 2 and content[offset : offset + 1] == b"\0"  # some writers leave out the padding
    return tags
