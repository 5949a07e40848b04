"""How much audio a compressed file really holds. libsndfile stops early on some without a word."""

import re
import struct
from dataclasses import dataclass, replace

from spectroedit.formats.audio import wave
from spectroedit.formats.audio.id3 import id3_bytes
from spectroedit.formats.source import SourceFile

_WINDOW_BYTES = 2**18
_LAYER_3_HEADER = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xeb]")
_MPEG_1 = 3
_MPEG_1_KBPS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG_2_KBPS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_MPEG_1_RATES = (44_100, 48_000, 32_000)
_RATE_DIVISORS = {_MPEG_1: 1, 2: 2, 0: 4}
_LONGEST_MP3_FRAME = 1_441
_OGG_PAGE = struct.Struct("<5sB8xI8xB")
_OGG_MAGIC = b"OggS\0"
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4
_OPUS_FAMILY_OFFSET = 18


@dataclass(frozen=True)
class Framing:
    frames: int = 0  # at least this many, before the encoder's delay and padding are trimmed
    chained: bool = False  # several streams, one after another
    truncated: bool = False
    states_length: bool = False
    vorbis_order: bool = False


def find_framing(source: SourceFile, container: str, subtype: str) -> Framing:
    """`container` and `subtype` are in soundfile's words."""
    if container == "OGG":
        return _ogg_framing(source)
    if container == "MP3":
        return _mp3_framing(source, id3_bytes(source), source.size)
    data = next((chunk for chunk in wave.all_chunks(source) if chunk.name == b"data"), None)
    if data is None:
        return Framing(states_length=True)
    cut_short = data.stop > source.size and data.size < wave.OPEN_SIZE
    if subtype != "MPEG_LAYER_III":
        return Framing(truncated=cut_short, states_length=True)
    # libsndfile ignores the length that the WAV states, and guesses one from the first frame's bit rate.
    framing = _mp3_framing(source, data.start, min(data.stop, source.size))
    return replace(framing, truncated=cut_short)


def _mp3_framing(source: SourceFile, offset: int, stop: int) -> Framing:
    states_length = re.search(rb"Xing|Info", source.read(offset, 64)) is not None
    frames, expected = 0, offset
    while offset < stop:
        window, position = source.read(offset, min(_WINDOW_BYTES + _LONGEST_MP3_FRAME, stop - offset)), 0
        while position < _WINDOW_BYTES and (header := _LAYER_3_HEADER.search(window, position)):
            size, count = _mp3_frame(header[0])
            # Tags and pictures hold lookalikes, but hardly two in a row.
            frames += count if offset + header.start() == expected else 0
            position = header.start() + size
            expected = offset + position
        offset += max(position, _WINDOW_BYTES)
    return Framing(
        frames, truncated=expected > stop and not _ends_in_tag(source), states_length=states_length
    )


def _ends_in_tag(source: SourceFile) -> bool:
    end = source.read(source.size - 128, 128)
    return end.startswith(b"TAG") or b"APETAGEX" in end


def _mp3_frame(header: bytes) -> tuple[int, int]:
    """Return a frame's length in bytes and in samples."""
    version, rate_index, padded = header[1] >> 3 & 3, header[2] >> 2 & 3, header[2] >> 1 & 1
    if rate_index == len(_MPEG_1_RATES):
        return 1, 0
    count, kbps = (1152, _MPEG_1_KBPS) if version == _MPEG_1 else (576, _MPEG_2_KBPS)
    rate = _MPEG_1_RATES[rate_index] // _RATE_DIVISORS[version]
    return count * kbps[header[2] >> 4] * 125 // rate + padded, count


def _ogg_framing(source: SourceFile) -> Framing:
    offset, ended, chained, first_serial = 0, False, False, None
    while len(header := source.read(offset, _OGG_PAGE.size + 255)) >= _OGG_PAGE.size:
        magic, flags, serial, segments = _OGG_PAGE.unpack_from(header)
        if magic != _OGG_MAGIC:  # damage: go on with the next page
            skipped = source.read(offset + 1, _WINDOW_BYTES).find(_OGG_MAGIC)
            offset += 1 + skipped if skipped >= 0 else _WINDOW_BYTES
            continue
        first_serial = serial if first_serial is None else first_serial
        offset += _OGG_PAGE.size + segments + sum(header[_OGG_PAGE.size :][:segments])
        chained |= ended and bool(flags & _OGG_FIRST_PAGE)
        ended |= serial == first_serial and bool(flags & _OGG_LAST_PAGE) and offset <= source.size
    _, is_opus, opus_head = source.read(0, 128).partition(b"OpusHead")
    family = (is_opus + opus_head)[_OPUS_FAMILY_OFFSET:][:1]
    return Framing(chained=chained, truncated=not ended, vorbis_order=not is_opus or family == b"\1")
