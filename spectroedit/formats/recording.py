"""Recordings on disk, read a stretch at a time."""

import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from spectroedit.formats.audio.decoded import open_decoded
from spectroedit.formats.audio.ffmpeg import NOT_AUDIO, has_ffmpeg, open_with_ffmpeg
from spectroedit.formats.audio.flac import FlacSamples, open_flac
from spectroedit.formats.audio.stream import Report, Stream, spans
from spectroedit.formats.audio.uncompressed import cache_blocks, open_uncompressed
from spectroedit.formats.source import SourceFile, UnreadableError, explain, open_regular
from spectroedit.model.arrays import Floats
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.model.non_finite import mark_non_finite

AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".au"),
    *(".mp3", ".mp2", ".ogg", ".oga", ".opus"),
    *(".m4a", ".m4b", ".mp4", ".aac", ".alac", ".ac3", ".amr", ".ape", ".mka", ".webm", ".wma", ".wv"),
)
_CHANNEL_NAMES = {1: "mono", 2: "stereo"}


class Recording:
    """An open audio file, as `model.audio.Audio`. It serves the same samples if the file is replaced.

    `notices` are sentences for the user about what was wrong with the file.
    """

    def __init__(self, source: SourceFile, stream: Stream) -> None:
        self.source, self.stream = source, stream
        self.path, self.lossy, self.notices = source.path, stream.lossy, stream.notices
        self.rate, self.frames, self.channels = stream.rate, stream.frames, stream.channels
        self.subtype = stream.coding.subtype
        self._lock = threading.Lock()
        self._closed = False

    @property
    def description(self) -> str:
        """Such as "WAV, 24-bit, 48 kHz, stereo"."""
        parts = (
            f"{self.stream.container} {self.stream.codec}".strip(),
            "" if self.lossy else self.stream.coding.title,
            f"{self.rate / 1000:g} kHz",
            _CHANNEL_NAMES.get(self.channels, f"{self.channels} channels"),
        )
        return ", ".join(filter(None, parts))

    def read(self, start: int, stop: int) -> Floats:
        block = np.zeros((stop - start, self.channels))
        for first, last in spans(max(start, 0), min(stop, self.frames), self.channels):
            part = self._read_into(block[first - start : last - start], first)
            if self.stream.coding.kind == "float":
                part[~np.isfinite(part)] = 0
        return block

    def raw_blocks(self) -> Iterator[tuple[int, Floats]]:
        """Yield the first frame and the samples of each block in turn, NaN included."""
        for start, stop in spans(0, self.frames, self.channels):
            yield start, self._read_into(np.empty((stop - start, self.channels)), start)

    def release_file(self) -> None:
        """Go on from a private copy, for systems such as Windows that cannot replace an open file."""
        if isinstance(decoder := self.stream.samples, FlacSamples):
            blocks = (block for _, block in self.raw_blocks())
            cached = cache_blocks(self.path, blocks, self.rate, self.channels, self.stream.coding)
            with self._lock:
                self.stream = replace(self.stream, samples=cached)
                decoder.close()
        self.source.move_to_scratch()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self.stream.samples.close()
            self.source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read_into(self, out: Floats, start: int) -> Floats:
        with self._lock:
            if self._closed:
                raise InputError(f"Cannot read {self.path}: it has been closed; open it again.")
            self.stream.samples.read_into(out, start)
        return out


def open_recording(
    path: str | os.PathLike[str], *, progress: Callable[[float], None] | None = None
) -> Recording:
    """Open an audio file by its content, whatever its suffix.

    `progress` gets the fraction done where the file has to be decoded first, and may raise to cancel.
    """
    file = None
    try:
        try:
            file = open_regular(Path(path))
            source = SourceFile(Path(path), file)
            return Recording(source, _open_stream(source, progress or (lambda _: None)))
        except (OSError, UnreadableError) as error:
            raise InputError(f"Cannot open {path}: {explain(error)}.") from error
    except BaseException:
        if file is not None:
            file.close()
        raise


def _open_stream(source: SourceFile, report: Report) -> Stream:
    if not source.size:
        raise UnreadableError("the file is empty; choose another")
    stream = (
        open_uncompressed(source)
        or open_flac(source)
        or open_decoded(source, report, settle_for_part=not has_ffmpeg())
    )
    if stream:
        return stream
    if has_ffmpeg():
        return open_with_ffmpeg(source, report)
    if b"\0" not in source.read(0, 2**16):  # text: no decoder would help
        raise UnreadableError(NOT_AUDIO)
    raise UnreadableError(
        "it is not audio that opens without ffmpeg; if it is audio, such as M4A or ALAC, "
        "install ffmpeg and put it and ffprobe on the PATH"
    )


def find_non_finite(recording: Recording, *, progress: Callable[[float], None] | None = None) -> list[Mark]:
    """Return a mark on each run of samples that are NaN or infinite, which `read` gives as zeros."""
    if recording.stream.coding.kind != "float" or recording.lossy:
        return []

    def blocks() -> Iterator[tuple[int, Floats]]:
        for offset, block in recording.raw_blocks():
            yield offset, block
            if progress:
                progress((offset + len(block)) / recording.frames)

    return mark_non_finite(recording, blocks(), recording.path)
