"""A silent stand-in for a recording whose length, rate, channels or tags change on the way out."""

from dataclasses import replace

from spectroedit.folders import scratch_file
from spectroedit.formats.audio.carry_over import rebuilt_chunks
from spectroedit.formats.audio.coding import CODINGS
from spectroedit.formats.audio.stream import Tags
from spectroedit.formats.audio.targets import WAV, Target
from spectroedit.formats.audio.wave import chunk_header
from spectroedit.formats.production import restamped
from spectroedit.formats.recording import Recording
from spectroedit.formats.source import SourceFile
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import Audio


def stand_in(recording: Recording, like: Audio, tags: tuple[tuple[str, str], ...], offset: int) -> Recording:
    """Return a recording of the size of `like`, with the format and the metadata of `recording`.

    Its timecode starts `offset` frames of the source later.
    """
    old, chunks = recording.stream, b""
    target = Target(WAV, "FLOAT", CODINGS["FLOAT"], in_place=False)
    for chunk in rebuilt_chunks(recording, target, retagged=bool(tags)):
        content = recording.source.read(chunk.start, chunk.size)
        content = restamped(chunk.name, content, (old.rate, like.rate), offset)
        content += (b" " if chunk.name == b"iXML" else b"\0") * (len(content) % 2)
        chunks += chunk_header(chunk.name, len(content)) + content
    stream = replace(
        old,
        rate=like.rate,
        frames=like.frames,
        channels=like.channels,
        channel_mask=old.channel_mask if like.channels == old.channels else 0,
        samples=_Silence(),
        tags=Tags({name: text for name, text in (dict(old.tags.texts) | dict(tags)).items() if text}),
        wave_chunks=chunks,
    )
    return Recording(SourceFile(recording.path, scratch_file()), stream)


class _Silence:
    def read_into(self, out: Floats, start: int) -> None:
        out[:] = 0

    def close(self) -> None:
        """It holds nothing."""
