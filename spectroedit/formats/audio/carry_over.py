"""What an export keeps of its source, and the words for what it does not."""

import math
from collections.abc import Iterator

from spectroedit.formats.audio import apple, flac
from spectroedit.formats.audio.chunks import Chunk, Layout
from spectroedit.formats.audio.stream import USUAL_CHANNEL_MASKS
from spectroedit.formats.audio.targets import FLAC, WAV, Target, holds, source_layout
from spectroedit.formats.recording import Recording

CHECKSUM_CHUNK = b"MD5 "
# Structure, filler, and figures worked out from the samples, none of which is true of another coding.
_NOT_METADATA = (
    *(b"fmt ", b"fact", b"data", b"ds64", b"COMM", b"SSND", b"FVER", b"desc"),
    *(b"JUNK", b"junk", b"PAD ", b"FLLR", b"free", b"PEAK", b"peak", b"levl", CHECKSUM_CHUNK),
)
COUNTING_CHUNKS = (b"cue ", b"plst", b"smpl", b"axml", b"chna", b"acid")  # of frames, or of channels
_CHUNK_TITLES = {
    b"bext": "broadcast data and timecode (bext)",
    b"iXML": "iXML",
    b"axml": "ADM (axml)",
    b"chna": "ADM (chna)",
    **dict.fromkeys([b"cue ", b"MARK", b"mark"], "cues"),
    **dict.fromkeys([b"smpl", b"INST", b"inst"], "loops"),
    **dict.fromkeys([b"LIST", b"list"], "labels and tags"),
    b"info": "any custom tags",
    **dict.fromkeys([b"id3 ", b"ID3 "], "any pictures and custom tags"),
    **dict.fromkeys([b"chan", b"CHAN"], "the speaker layout"),
}
_TAG_BYTES = {"W64": 0, "Opus": 50_000}  # libsndfile cannot read a longer Opus header
_BLOCK_TITLES = {
    flac.COMMENTS: "custom tags",
    flac.PICTURE: "pictures",
    flac.CUESHEET: "the cue sheet",
    flac.APPLICATION: "application data",
}


def carried_chunks(recording: Recording, target: Target) -> list[Chunk]:
    """Return the chunks that go as they are into a WAV of another depth. They count in frames, not bytes."""
    layout = source_layout(recording)
    same_structure = layout and target.format is WAV and layout.container in ("WAV", "RF64", "BW64")
    return _metadata(layout) if layout and same_structure else []


def carried_tags(recording: Recording, target: Target) -> dict[str, str]:
    """Return the tags that the target has room for; the longest are the first to go."""
    room = _TAG_BYTES.get(target.format.name, math.inf)
    sizes = {key: len(text.encode(errors="replace")) for key, text in recording.stream.tags.texts.items()}
    while sum(sizes.values()) > room:
        del sizes[max(sizes, key=sizes.__getitem__)]
    return {key: recording.stream.tags.texts[key] for key in sizes}


def _metadata(layout: Layout) -> list[Chunk]:
    return [chunk for chunk in layout.chunks if chunk.name not in _NOT_METADATA]


def caveats(
    recording: Recording,
    target: Target,
    *,
    dithered: bool = False,
    rebuilt: bool = False,
    with_cues: bool = False,
) -> Iterator[str]:
    """A file that is `rebuilt` has other frames, so nothing that counts them is copied into it."""
    layout, kind, coding = source_layout(recording), target.format, recording.stream.coding
    if target.in_place:
        if layout and not layout.extent.sound:
            yield "The lengths in the header are corrected to match the audio."
        return
    if kind.lossy:
        again = " a second time" if recording.lossy else ""
        yield f"{kind.name} is lossy: every sample changes{again}, not only the repaired ones."
    elif not holds(target.coding, coding):
        source = "The decoded" if recording.lossy else f"The {coding.title}"
        dither = "with dither" if dithered else "without dither"
        yield f"{source} samples are rounded to {target.coding.title}, {dither}."
    elif target.subtype == coding.subtype and target.coding.bits != coding.bits:
        yield f"The {coding.title} samples are stored as {target.coding.title}; their values do not change."
    rewrites_tags = carried_tags(recording, target) and not carried_chunks(recording, target)
    if (page := recording.stream.tags.guessed) and rewrites_tags:
        yield f"The source's tags are not Unicode, and are read as {page}; check their spelling."
    names = dict.fromkeys(_lost_metadata(recording, target, rebuilt=rebuilt))
    if lost := [each for each in names if not (with_cues and each == "cues")]:
        yield f"This does not carry over to the {kind.name} file: {', '.join(lost)}."


def _lost_metadata(recording: Recording, target: Target, *, rebuilt: bool) -> Iterator[str]:
    layout, stream, kind = source_layout(recording), recording.stream, target.format
    if layout:
        carried = carried_chunks(recording, target)
        for chunk in _metadata(layout):
            if chunk in carried and not (rebuilt and chunk.name in COUNTING_CHUNKS):
                continue
            if chunk.name == b"LIST" and recording.source.read(chunk.start, 4) == b"INFO":
                yield "any custom tags"
            elif chunk.name not in apple.AIFF_TEXT_CHUNKS.values():
                yield _CHUNK_TITLES.get(chunk.name, f"the {chunk.name.decode().strip()} chunk")
        if layout.ambisonic:
            yield "the Ambisonic B-format flag"
    elif blocks := flac.metadata_blocks(recording.source):
        if kind is FLAC and not rebuilt:
            return
        yield from (_BLOCK_TITLES[block.kind] for block in blocks if block.kind in _BLOCK_TITLES)
    else:
        yield "any pictures, chapters and custom tags"
    kept = carried_tags(recording, target)
    yield from (f"the {key} tag" if kept else "tags" for key in stream.tags.texts if key not in kept)
    implied = kind.library_name in ("FLAC", "OGG") and stream.channel_mask == USUAL_CHANNEL_MASKS.get(
        stream.channels
    )
    if stream.channel_mask and stream.channels > 2 and kind is not WAV and not implied:
        yield "the speaker layout"
