"""A stretch of a recording as a recording of its own, so that it can be exported like any other."""

from dataclasses import replace

from spectroedit.folders import scratch_file
from spectroedit.formats.recording import Recording
from spectroedit.formats.source import SourceFile
from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import Audio


def selection_of(recording: Recording, span: Span) -> Recording:
    """Return `span` of `recording`, with its format and tags but none of its chunks."""
    stream = replace(recording.stream, frames=span[1] - span[0], samples=_Stretch(recording, span[0]))
    # The notice also keeps an export from taking it for a file that can be copied whole.
    stream = replace(stream, notices=(f"This is a part of {recording.path.name}.",))
    return Recording(SourceFile(recording.path, scratch_file()), stream)


class _Stretch:
    def __init__(self, audio: Audio, offset: int) -> None:
        self._audio, self._offset = audio, offset

    def read_into(self, out: Floats, start: int) -> None:
        out[:] = self._audio.read(self._offset + start, self._offset + start + len(out))

    def close(self) -> None:
        """The recording that it reads stays open."""
