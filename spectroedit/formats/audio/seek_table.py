"""FLAC's seek table (RFC 9639, section 8.5), whose byte offsets hold for one encoding only."""

import struct

from spectroedit.formats.audio.flac import frame_offsets, metadata_blocks
from spectroedit.formats.source import SourceFile

_POINT = struct.Struct(">QQH")  # a frame's first sample, its offset from the first frame, and its length
_PLACEHOLDER = _POINT.pack(2**64 - 1, 0, 0)


def moved_seek_table(table: bytes, encoded: SourceFile) -> bytes:
    """Return a table of the same size, with the frames of `encoded` that hold the same samples."""
    blocks = metadata_blocks(encoded)
    info, audio_start = encoded.read(blocks[0].start, 18), blocks[-1].stop
    block_frames, frames = int.from_bytes(info[2:4]), int.from_bytes(info[13:]) % 2**36
    count, spare_bytes = divmod(len(table), _POINT.size)
    wanted = {sample // block_frames for sample, _, _ in _POINT.iter_unpack(table[: count * _POINT.size])}
    points = [
        _POINT.pack(first, offset - audio_start, min(block_frames, frames - first))
        for first, offset in zip(
            range(0, frames, block_frames), frame_offsets(encoded, audio_start), strict=False
        )
        if first // block_frames in wanted
    ]
    return b"".join(points) + _PLACEHOLDER * (count - len(points)) + bytes(spare_bytes)
