"""FLAC, decoded on demand. The structure is that of RFC 9639."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import soundfile

from spectroedit.formats.audio.coding import CODINGS
from spectroedit.formats.audio.id3 import id3_bytes
from spectroedit.formats.audio.sndfile import SequentialFile, open_decoder
from spectroedit.formats.audio.stream import (
    NO_SAMPLES,
    Stream,
    cut_short,
    require_within_limits,
    spans,
)
from spectroedit.formats.audio.tags import read_tags
from spectroedit.formats.source import SourceFile, UnreadableError
from spectroedit.model.arrays import Floats
from spectroedit.model.speakers import USUAL_CHANNEL_MASKS

STREAMINFO, PADDING, APPLICATION, SEEKTABLE, COMMENTS, CUESHEET, PICTURE = range(7)
LAST_BLOCK = 0x80
BLOCK_HEADER_BYTES = 4

_MAGIC = b"fLaC"
_MOST_BLOCKS = 10_000
_LONGEST_FRAME = 65_535
_LONGEST_FRAME_HEADER = 16
_SHORTEST_SKIP = 256
_SEARCH_BYTES = 2**18
_MOST_PROBES = 32
_RUN_UP_BLOCKS = (0, 1, 4, 32)
_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_CONSTANT_HEADER_BITS = 0xFFFF0F0F
_CHANNEL_MASK = re.compile(rb"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x([0-9a-f]{1,8})", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    kind: int
    start: int  # of its content
    stop: int


def metadata_blocks(source: SourceFile) -> list[Block]:
    """Return the blocks before the audio, STREAMINFO first; none if this is no FLAC file."""
    offset = id3_bytes(source)
    if source.read(offset, len(_MAGIC)) != _MAGIC:
        return []
    offset += len(_MAGIC)
    blocks: list[Block] = []
    while len(blocks) < _MOST_BLOCKS and offset + BLOCK_HEADER_BYTES <= source.size:
        header, start = source.read(offset, BLOCK_HEADER_BYTES), offset + BLOCK_HEADER_BYTES
        offset = start + int.from_bytes(header[1:])
        blocks.append(Block(header[0] & ~LAST_BLOCK, start, offset))
        if header[0] & LAST_BLOCK:
            return blocks if blocks[0].kind == STREAMINFO and offset <= source.size else []
    return []


class FlacSamples:
    """Frames that fail their checksum read as silence, so that they can be repaired like a dropout."""

    def __init__(self, source: SourceFile, decoder: SequentialFile, block_frames: int) -> None:
        self._source, self._block_frames = source, max(block_frames, _SHORTEST_SKIP)
        self._decoder: SequentialFile | None = decoder
        self._position = 0
        self.first_fault: int | None = None

    def read_into(self, out: Floats, start: int) -> None:
        done, cautious = 0, False
        while done < len(out):
            position = start + done
            rest_of_block = self._block_frames - position % self._block_frames
            part = out[done : done + rest_of_block] if cautious else out[done:]
            count, sound = self.attempt(part, position)
            if not (sound and count == len(part)):
                if not cautious:  # go over it again block by block, to lose no more than the bad ones
                    cautious = True
                    continue
                part[count:] = 0
                self.first_fault = min(position, position if self.first_fault is None else self.first_fault)
            done += len(part)

    def attempt(self, out: Floats, start: int) -> tuple[int, bool]:
        """Like `SequentialFile.fill`, from any frame."""
        decoder = self._decoder_at(start, out.shape[1])
        count, sound = decoder.fill(out) if decoder is not None else (0, False)
        self._position = start + count
        if not sound or count < len(out):
            self.close()  # a decoder that has failed once stays failed
        return count, sound

    def _decoder_at(self, start: int, channels: int) -> SequentialFile | None:
        """libFLAC fails some seeks into sound frames if the length is unknown; those get a run-up."""
        for blocks in _RUN_UP_BLOCKS:
            if self._decoder is None:
                self._decoder, self._position = open_decoder(self._source), 0
            if self._decoder is None:
                break
            first = max(0, start - blocks * self._block_frames)
            try:
                if first != self._position:
                    self._decoder.seek(first)
            except soundfile.LibsndfileError:
                self.close()
                continue
            for offset, stop in spans(first, start, channels):
                if self._decoder.fill(np.empty((stop - offset, channels))) != (stop - offset, True):
                    return None
            return self._decoder
        return None

    def close(self) -> None:
        if self._decoder is not None:
            self._decoder.close()
            self._decoder = None


def open_flac(source: SourceFile) -> Stream | None:
    blocks = metadata_blocks(source)
    decoder = open_decoder(source) if blocks else None
    if decoder is None:
        return None
    rate, channels, subtype = decoder.samplerate, decoder.channels, decoder.subtype
    tagged = next((block for block in blocks if block.kind == COMMENTS), None)
    comments = source.read(tagged.start, tagged.stop - tagged.start) if tagged else b""
    stated = _CHANNEL_MASK.search(comments)
    info = source.read(blocks[0].start, 18)
    block_frames, declared = int.from_bytes(info[:2]), int.from_bytes(info[13:]) % 2**36
    samples = FlacSamples(source, decoder, block_frames)
    try:
        require_within_limits(rate, channels, declared)
        frames, complete = declared, True
        if not (declared and samples.attempt(np.empty((1, channels)), declared - 1)[0]):
            frames, sound = _measure(source, samples, channels, blocks[-1].stop, block_frames)
            complete = sound and not declared
        require_within_limits(rate, channels, frames)
    except BaseException:
        samples.close()
        raise
    return Stream(
        container="FLAC",
        rate=rate,
        channels=channels,
        frames=frames,
        coding=CODINGS[subtype],
        samples=samples,
        channel_mask=(int(stated[1], 16) if stated else 0) or USUAL_CHANNEL_MASKS.get(channels, 0),
        tags=read_tags(source, {}, comments=comments),
        notices=() if complete else (cut_short(frames, rate),),
    )


def _measure(
    source: SourceFile, samples: FlacSamples, channels: int, audio_start: int, block_frames: int
) -> tuple[int, bool]:
    """Return the true length, from the last frame that decodes, and whether the file ends cleanly there."""
    out = np.empty((_LONGEST_FRAME + 1, channels))
    starts = _frame_starts_backwards(source, audio_start, block_frames)
    for start, probe in zip(starts, range(_MOST_PROBES), strict=False):
        count, sound = samples.attempt(out, start)
        if 0 < count < len(out):
            return start + count, sound and probe == 0
    raise UnreadableError(NO_SAMPLES)


def _frame_starts_backwards(source: SourceFile, audio_start: int, block_frames: int) -> Iterator[int]:
    for stop in range(source.size, audio_start, -_SEARCH_BYTES):
        offset = max(audio_start, stop - _SEARCH_BYTES)
        content = source.read(offset, stop - offset + _LONGEST_FRAME_HEADER)
        for sync in reversed(list(_SYNC.finditer(content, 0, stop - offset + 1))):
            header = _header_at(content, sync.start())
            if (number := _coded_number(header)) is not None:
                counts_samples = header[1] & 1
                yield number if counts_samples else number * block_frames


def frame_offsets(source: SourceFile, audio_start: int) -> Iterator[int]:
    """Yield where each frame begins, in a sound file whose blocks are of one size."""
    first, expected = source.read(audio_start, 4), 0
    for offset in range(audio_start, source.size, _SEARCH_BYTES):
        content = source.read(offset, _SEARCH_BYTES + _LONGEST_FRAME_HEADER)
        for sync in _SYNC.finditer(content, 0, _SEARCH_BYTES + 1):
            header = _header_at(content, sync.start())
            # Audio can look like a header, but hardly with the right rate, depth, number and checksum.
            alike = not (int.from_bytes(header[:4]) ^ int.from_bytes(first)) & _CONSTANT_HEADER_BITS
            if alike and _coded_number(header) == expected:
                expected += 1
                yield offset + sync.start()


def _header_at(content: bytes, start: int) -> bytes:
    return content[start : start + _LONGEST_FRAME_HEADER].ljust(_LONGEST_FRAME_HEADER, b"\0")


def _coded_number(header: bytes) -> int | None:
    """Return the number in a frame's header, coded like UTF-8; None if the header's checksum fails."""
    leading_ones = 8 - (header[4] ^ 0xFF).bit_length()
    number_end = 4 + max(leading_ones, 1)
    size_bytes = {6: 1, 7: 2}.get(header[2] >> 4, 0)
    rate_bytes = {12: 1, 13: 2, 14: 2}.get(header[2] & 0xF, 0)
    if leading_ones in (1, 8) or _crc8(header[: number_end + size_bytes + rate_bytes + 1]):
        return None
    number = header[4] & (0x7F >> leading_ones)
    for byte in header[5:number_end]:
        number = number << 6 | byte & 0x3F
    return number


def _crc8(content: bytes) -> int:
    remainder = 0
    for byte in content:
        remainder ^= byte
        for _ in range(8):
            remainder = (remainder << 1) ^ (0x107 if remainder & 0x80 else 0)
    return remainder
