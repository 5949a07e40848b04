"""The ways to write an export. Each streams, and raises OSError if the disk fails it."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from spectroedit.formats.audio import apple, flac, id3, wave
from spectroedit.formats.audio.bit_rates import coder_settings
from spectroedit.formats.audio.carry_over import carried_chunks, carried_tags
from spectroedit.formats.audio.chunks import Chunk
from spectroedit.formats.audio.outgoing import Outgoing
from spectroedit.formats.audio.seek_table import moved_seek_table
from spectroedit.formats.audio.sndfile import VORBIS_PLACES, SequentialFile
from spectroedit.formats.audio.targets import Target, source_layout
from spectroedit.formats.audio.uncompressed import StoredSamples
from spectroedit.formats.source import SourceFile

_ENCODER_FRAMES = 2**13  # a long write overflows the Vorbis encoder's stack
_MOVE_BYTES = 2**20
_PROBE_BYTES = 2**16


def write_in_place(outgoing: Outgoing, samples: StoredSamples, path: Path) -> None:
    source, layout = samples.source, samples.layout
    extent = layout.extent
    with path.open("wb") as file:
        file.writelines(source.pieces(0, extent.start))
        file.writelines(outgoing.stored_blocks(samples))
        file.write(bytes(layout.padding))
        file.writelines(
            source.pieces(extent.start + layout.sample_bytes if extent.sound else extent.tail, source.size)
        )
        for offset, content in layout.corrections.items():
            file.seek(offset)
            file.write(content)


def write_wave(outgoing: Outgoing, path: Path) -> None:
    recording, coding = outgoing.recording, outgoing.target.coding
    stream, layout = recording.stream, source_layout(recording)
    carried = carried_chunks(recording, outgoing.target)
    description = wave.describing_chunks(
        stream.rate, stream.channels, stream.frames, coding, stream.channel_mask
    )
    tags = b"" if carried else wave.tag_chunks(stream.tags.texts) + stream.wave_chunks
    sample_bytes = stream.frames * stream.channels * coding.width
    other_bytes = len(description) + len(tags) + wave.stored_size(chunk.size for chunk in carried)
    opening, data_header = wave.file_headers(
        other_bytes, sample_bytes, stream.frames, rf64=outgoing.target.rf64
    )
    before = [chunk for chunk in carried if layout and chunk.start < layout.extent.start]
    if opening.startswith(
        b"RF64"
    ):  # libsndfile cannot find an RF64 file's samples behind a chunk of odd size
        before = [chunk for chunk in before if chunk.size % 2 == 0]
    with path.open("wb") as file:
        file.write(opening + description + tags)
        file.writelines(_copied_chunks(recording.source, before))
        file.write(data_header)
        file.writelines(coding.encode(block).tobytes() for block in outgoing.blocks())
        file.write(bytes(sample_bytes % 2))
        file.writelines(_copied_chunks(recording.source, (chunk for chunk in carried if chunk not in before)))


def _copied_chunks(source: SourceFile, chunks: Iterable[Chunk]) -> Iterator[bytes]:
    for chunk in chunks:
        yield wave.chunk_header(chunk.name, chunk.size)
        yield from source.pieces(chunk.start, chunk.stop)
        yield bytes(chunk.size % 2)


def write_encoded(outgoing: Outgoing, path: Path) -> None:
    """Write through libsndfile, which does not say why a write failed, nor at all if the last one did."""
    name = str(path) if sys.platform == "win32" else os.fsencode(path)
    try:
        _encode(outgoing, name)
        with SequentialFile(name) as written:
            complete = written.frames >= outgoing.recording.frames
        failure = "" if complete else "the encoder wrote too little"
    except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts on a short write
        failure = f"the encoder failed ({getattr(error, 'error_string', 'short write').rstrip('.')})"
    with path.open("ab") as file:
        size = file.tell()
        file.write(os.urandom(_PROBE_BYTES))  # on a full disk this raises, with the real cause
        file.truncate(size)
    if failure:
        raise OSError(failure)
    tags, target = outgoing.recording.stream.tags.texts, outgoing.target
    if tags or target.chapters:
        _add_tags(path, target, tags)


def _add_tags(path: Path, target: Target, tags: Mapping[str, str]) -> None:
    """In these formats libsndfile would misspell some tags, and shorten or drop others."""
    container = target.format.library_name
    with path.open("rb+") as file:
        if container == "MP3":
            tag = id3.v2_tag(tags, target.chapters)
            _move_towards_end(file, 0, len(tag))
            file.seek(0)
            file.write(tag)
        elif container == "AIFF":
            file.write(bytes(file.seek(0, os.SEEK_END) % 2) + apple.aiff_tag_chunks(tags))
            size = file.tell() - 8
            file.seek(4)
            file.write(size.to_bytes(4))
        elif container == "CAF":
            with closing(SourceFile(path, path.open("rb"))) as written:
                file.seek(apple.all_chunks(written)[-1].stop)  # over libsndfile's stray padding
            file.write(apple.caf_tag_chunk(tags))


def _encode(outgoing: Outgoing, name: str | bytes) -> None:
    stream, target = outgoing.recording.stream, outgoing.target
    kind, coding = target.format, target.coding
    places = VORBIS_PLACES.get(stream.channels) if kind.library_name == "OGG" else None
    with SequentialFile(
        name,
        "w",
        stream.rate,
        stream.channels,
        target.subtype,
        format=kind.library_name,
        **coder_settings(target, stream.rate, stream.channels),
    ) as file:
        if kind.library_name in ("FLAC", "OGG"):
            for key, text in carried_tags(outgoing.recording, target).items():
                setattr(file, key, text)
        for block in outgoing.blocks():
            if coding.kind == "int":
                file.write(coding.to_int32(block))  # libsndfile would round down
            elif not kind.lossy:
                file.write(coding.encode(block).view(f"<f{coding.width}")[..., 0])
            else:
                samples = np.clip(block[:, np.argsort(places)] if places else block, -1, 1)
                for start in range(0, len(samples), _ENCODER_FRAMES):
                    file.write(samples[start : start + _ENCODER_FRAMES])


def restore_flac_metadata(source: SourceFile, path: Path) -> None:
    """Give the FLAC file at `path` the metadata of `source`, with the seek table moved to its own frames."""
    kept = flac.metadata_blocks(source)[1:]
    with closing(SourceFile(path, path.open("rb"))) as encoded:
        blocks = flac.metadata_blocks(encoded)
        opening, frames_start = bytearray(encoded.read(0, blocks[0].stop)), blocks[-1].stop
        tables = {
            block: moved_seek_table(source.read(block.start, block.stop - block.start), encoded)
            for block in kept
            if block.kind == flac.SEEKTABLE
        }
    opening[blocks[0].start - flac.BLOCK_HEADER_BYTES] = flac.STREAMINFO
    prefix = id3.id3_bytes(source)
    # A last block of padding takes up the slack, so that the frames only ever move towards the end.
    size = prefix + len(opening) + sum(flac.BLOCK_HEADER_BYTES + block.stop - block.start for block in kept)
    size += flac.BLOCK_HEADER_BYTES
    slack = max(0, frames_start - size)
    with path.open("rb+") as file:
        _move_towards_end(file, frames_start, size + slack - frames_start)
        file.seek(0)
        file.writelines(source.pieces(0, prefix))
        file.write(opening)
        for block in kept:
            file.write(bytes([block.kind]) + (block.stop - block.start).to_bytes(3))
            file.writelines([tables[block]] if block in tables else source.pieces(block.start, block.stop))
        file.write(bytes([flac.PADDING | flac.LAST_BLOCK]) + slack.to_bytes(3) + bytes(slack))
        if (trailer := source.read(source.size - id3.V1_BYTES, id3.V1_BYTES)).startswith(b"TAG"):
            file.seek(0, os.SEEK_END)
            file.write(trailer)


def _move_towards_end(file: IO[bytes], start: int, distance: int) -> None:
    for stop in range(file.seek(0, os.SEEK_END), start, -_MOVE_BYTES) if distance else ():
        offset = file.seek(max(start, stop - _MOVE_BYTES))
        content = file.read(stop - offset)
        file.seek(offset + distance)
        file.write(content)
