"""Uncompressed samples, read where they lie; and the cache that turns other formats into such."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from spectroedit.folders import scratch_file, user_folder
from spectroedit.formats.audio.apple import parse_aiff, parse_caf
from spectroedit.formats.audio.chunks import Extent, Layout
from spectroedit.formats.audio.coding import Coding
from spectroedit.formats.audio.stream import NO_SAMPLES, Stream, cut_short, require_within_limits
from spectroedit.formats.audio.tags import read_tags
from spectroedit.formats.audio.wave import parse_wave
from spectroedit.formats.source import SourceFile, UnreadableError
from spectroedit.model.arrays import Floats


class StoredSamples:
    def __init__(self, source: SourceFile, layout: Layout) -> None:
        self.source, self.layout = source, layout

    def stored(self, start: int, stop: int) -> bytes:
        size = self.layout.frame_bytes
        return self.source.read_exactly(self.layout.extent.start + start * size, (stop - start) * size)

    def read_into(self, out: Floats, start: int) -> None:
        out[:] = self.layout.coding.decode(self.stored(start, start + len(out))).reshape(out.shape)

    def close(self) -> None:
        self.source.close()


def find_layout(source: SourceFile) -> Layout | None:
    """Return None for a file that needs a decoder, which also gets to try a header too odd for us."""
    with suppress(struct.error):  # a header that ends too soon
        layout = parse_wave(source) or parse_aiff(source) or parse_caf(source)
        if layout and layout.coding.supported and layout.channels:
            return layout
    return None


def open_uncompressed(source: SourceFile) -> Stream | None:
    layout = find_layout(source)
    if layout is None:
        return None
    require_within_limits(layout.rate, layout.channels, layout.frames)
    if layout.frames < 1:
        raise UnreadableError(NO_SAMPLES)
    notices = []
    if layout.extent.truncated:
        notices.append(cut_short(layout.frames, layout.rate))
    if layout.extent.unfinished:
        seconds = layout.frames / layout.rate
        notices.append(f"The file's header was never finished; {seconds:.3f} s of audio were recovered.")
    return Stream(
        container=layout.container,
        rate=layout.rate,
        channels=layout.channels,
        frames=layout.frames,
        coding=layout.coding,
        samples=StoredSamples(source, layout),
        channel_mask=layout.channel_mask,
        tags=read_tags(source, {}, layout.chunks),
        notices=tuple(notices),
    )


@contextmanager
def new_cache() -> Iterator[IO[bytes]]:
    """Yield a file for decoded samples, which stays open only if the block succeeds."""
    file = scratch_file()
    try:
        yield file
    except BaseException as failure:
        with suppress(OSError):  # flushing to a full disk fails again
            file.close()
        if isinstance(failure, OSError):
            raise no_room(failure.strerror or str(failure)) from failure
        raise


def no_room(cause: str) -> UnreadableError:
    return UnreadableError(f"decoding it into {user_folder('cache')} failed ({cause}); free some space there")


def cache_blocks(
    path: Path, blocks: Iterable[Floats], rate: int, channels: int, coding: Coding
) -> StoredSamples:
    with new_cache() as file:
        frames = 0
        for block in blocks:
            file.write(coding.encode(block).tobytes())
            frames += len(block)
            require_within_limits(rate, channels, frames)
        if not frames:
            raise UnreadableError(NO_SAMPLES)
        file.flush()
        cache = SourceFile(path, file)
    return StoredSamples(cache, Layout("cache", rate, channels, coding, Extent(0, cache.size, cache.size)))
